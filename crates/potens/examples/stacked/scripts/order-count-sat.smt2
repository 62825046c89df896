(set-info :status sat)
(assert (leq e1 e2))
(assert (< (set.card (set.comprehension ((p Int)) (and (<= 0 p) (< p 100) (leq (select ea p) e1)) p)) (set.card (set.comprehension ((p Int)) (and (<= 0 p) (< p 100) (leq (select ea p) e2)) p))))
(check-sat)
