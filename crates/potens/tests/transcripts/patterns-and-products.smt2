; With patterns alone, a product gets its meaning once the instances have run out.
;$ potens -smt2 $FILE
;> unsat
;> unknown
(set-option :smt.mbqi false)
(declare-sort U 0)
(declare-fun side (U) Int)
(declare-const u U)
(declare-const v U)
(assert (forall ((x U)) (! (>= (side x) 0) :pattern ((side x)))))
(push)
(assert (< (* (side u) (side v)) 0))
(check-sat)
(pop)
(assert (< (* (side u) (side v)) (side u)))
(check-sat)
