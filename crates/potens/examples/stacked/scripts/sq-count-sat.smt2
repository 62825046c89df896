(set-info :status sat)
(declare-fun f (Int) Int)
(assert (= (set.card (set.comprehension ((p Int)) (and (<= 0 p) (< p 100) (= (sq (f p)) 49)) p)) 60))
(check-sat)
