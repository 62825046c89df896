; A file is searched for what Set means. On a pipe the meaning changes when it shows.
;$ potens $FILE 2>&1
;> unsat
;> unsat
;$ potens < $FILE 2>&1
;> potens: warning: ...
;> sat
;> unsat
(declare-const A (Set Int))
(assert (= (complement A) A))
(check-sat)
(assert (select A 1))
(check-sat)
