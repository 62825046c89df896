(set-info :status unsat)
(declare-fun f (Int) Int)
(assert (> (set.card (set.comprehension ((p Int)) (and (<= 0 p) (< p 100) (< (sq (f p)) 0)) p)) 0))
(check-sat)
