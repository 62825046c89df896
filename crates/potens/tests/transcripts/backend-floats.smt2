; Floats as cells and as indices. There are 27 of the smallest kind here, one of which is not a number.
;$ potens --backend z3 $FILE 2>&1
;> sat
;> ((x (fp #b0 #b10000000 #b00000000000000000000000)) (y (_ NaN 8 24)) (m RTZ))
;> unsat
(declare-const x Float32)
(declare-const y (_ FloatingPoint 8 24))
(declare-const m RoundingMode)
(declare-const small (Set (_ FloatingPoint 2 3)))
(assert (= x (fp.add RNE ((_ to_fp 8 24) RNE 1.0) ((_ to_fp 8 24) RNE 1.0))))
(assert (and (fp.isNaN y) (fp.gt x (_ +zero 8 24)) (= m roundTowardZero)))
(assert (>= (set.card small) 27))
(check-sat)
(get-value (x y m))
(assert (> (set.card small) 27))
(check-sat)
