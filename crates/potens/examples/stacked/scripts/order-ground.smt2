(set-info :status unsat)
(assert (and (leq e1 e2) (leq e2 e3) (not (leq e1 e3))))
(check-sat)
