(set-info :status sat)
(declare-fun f (Int) Int)
(assert (forall ((p Int)) (= (sq (f p)) 4)))
(check-sat)
