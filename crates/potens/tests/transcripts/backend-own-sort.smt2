; A sort and operators that only Z3 knows pass through. A misspelt name is still an error.
;$ potens --backend z3 $FILE 2>&1
;> sat
;> (((char.to_int c) 65))
;> unsat
;> (error "...unknown symbol char.to_itn")
(declare-const c Unicode)
(declare-const text (Array Int Unicode))
(assert (= (char.to_int c) 65))
(assert (= 3 (set.card (set.comprehension ((i Int)) (= (select text i) c) i))))
(check-sat)
(get-value ((char.to_int c)))
(assert (forall ((i Int)) (distinct (select text i) c)))
(check-sat)
(assert (= (char.to_itn c) 1))
