; In Z3 a Set is an array of Booleans, and a FiniteSet beside it is finite.
;$ potens $FILE 2>&1
;> sat
;> unsat
(declare-const F (FiniteSet Int))
(declare-const table (Array Int (Set Int)))
(declare-const other (Array Int (Array Int Bool)))
(assert (= (set.size F) 2))
(assert (= table other))
(assert (forall ((i Int)) (select (select table 0) i)))
(check-sat)
(assert (set-has-size (select other 0) 0))
(check-sat)
