; Nothing here says whether the complement is pointwise or within a universe.
;$ potens $FILE 2>&1
;> (error "line ...--sets finite or --sets z3")
;$ potens --sets finite $FILE 2>&1
;> sat
;$ potens --sets z3 $FILE 2>&1
;> unsat
;$ potens -smt2 $FILE 2>&1
;> unsat
;$ potens -in < $FILE 2>&1
;> unsat
(declare-const A (Set Int))
(assert (= (complement A) A))
(check-sat)
