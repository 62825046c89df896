; With patterns alone, a product gets its meaning once the instances have run out.
;$ potens -smt2 $FILE
;> unsat
;> unknown
(set-option :smt.mbqi false)
(declare-sort U 0)
(declare-fun side (U) Int)
(declare-const u U)
(declare-const v U)
(declare-fun twin (U) U)
(assert (forall ((x U)) (! (>= (side x) (abs (side (twin x)))) :pattern ((twin x)))))
(assert (distinct (twin u) (twin v)))
(push)
(assert (< (* (side u) (side v)) 0))
(check-sat)
(pop)
(assert (< (* (side u) (side v)) (side u)))
(check-sat)
