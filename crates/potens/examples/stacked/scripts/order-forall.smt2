(set-info :status unsat)
(assert (forall ((p Int)) (not (leq (select ea p) (select ea p)))))
(check-sat)
