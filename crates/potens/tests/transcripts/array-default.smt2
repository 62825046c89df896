; No write changes the default, and a printed array starts from it.
;$ potens $FILE 2>&1
;> sat
;> ((a (store ((as const (Array Int Int)) 5) 1 2)))
;> unsat
(declare-const a (Array Int Int))
(assert (= (default a) 5))
(assert (= (select a 1) 2))
(assert (forall ((i Int)) (or (= i 1) (>= (select a i) 5))))
(assert (forall ((i Int)) (<= (select a i) 5)))
(check-sat)
(get-value (a))
(declare-const i Int)
(assert (distinct (default (store a i 7)) 5))
(check-sat)
