(set-info :status unsat)
(declare-fun f (Int) Int)
(assert (forall ((p Int)) (< (sq (f p)) (f p))))
(check-sat)
