; The script's own operators count for more than Z3's flags.
;$ potens -smt2 -in < $FILE 2>&1
;> sat
;> ((A (as set.empty (Set Int))))
;$ potens --sets z3 $FILE
;> unsat
;> (error ...
(declare-const A (Set Int))
(assert (= (complement A) A))
(assert (= (card A) 0))
(check-sat)
(get-value (A))
