; The lemmas of arrays in the first check have terms that counting, which starts in the second, has to find room for.
;$ potens $FILE
;> sat
;> sat
;> unsat
;> sat
(declare-sort Value 0)
(declare-datatype Slot ((s0) (s1) (s2)))
(declare-const i Slot)
(declare-const u Value)
(declare-const a (Array Slot Value))
(declare-const c (Array Slot Value))
(define-fun filled () Bool (= (store a i (select c s2)) ((as const (Array Slot Value)) u)))
(check-sat-assuming (filled))
(assert filled)
(check-sat)
(check-sat-assuming ((forall ((p Slot)) (= p i))))
(check-sat-assuming (filled))
