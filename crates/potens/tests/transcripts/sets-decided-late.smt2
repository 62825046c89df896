; A file is searched for what Set means. On a pipe, a check that needs to know before that shows is an error.
;$ potens $FILE 2>&1
;> unsat
;> unsat
;$ potens < $FILE 2>&1
;> (error "line ...--sets finite or --sets z3")
;> unsat
(declare-const A (Set Int))
(assert (= (complement A) A))
(check-sat)
(assert (select A 1))
(check-sat)
