; Once an answer has depended on what Set means, that stays so. A file is searched to its end first.
;$ potens < $FILE
;> sat
;> (error "line 13 column 1: undefined: (set.card A) at line 13 ...
;> sat
;$ potens $FILE
;> unsat
;> (error ...
;> unsat
(declare-const A (Set Int))
(assert (forall ((x Int)) (select A x)))
(check-sat)
(get-value ((set.card A)))
(check-sat)
