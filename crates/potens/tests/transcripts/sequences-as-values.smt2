; Without a back end, there are infinitely many sequences, even of a sort with one value.
;$ potens $FILE
;> sat
;> unsat
(declare-sort U 0)
(declare-const p (Seq U))
(declare-const q (Seq U))
(assert (forall ((x U) (y U)) (= x y)))
(assert (distinct p q (as seq.empty (Seq U))))
(check-sat)
(assert (= p q))
(check-sat)
