; Sequences are counted as cells, and their values are printed.
;$ potens --backend z3 $FILE 2>&1
;> sat
;> ((s (seq.++ (seq.unit red) (seq.unit green))) ((seq.len s) 2))
;> unsat
;$ potens --backend cvc5 $FILE 2>&1
;> sat
;> ((s (seq.++ (seq.unit red) (seq.unit green))) ((seq.len s) 2))
;> unsat
(declare-sort Node 0)
(declare-datatype Colour ((red) (green)))
(declare-const s (Seq Colour))
(declare-const log (Array Node (Seq Int)))
(assert (and (= (seq.len s) 2) (= (seq.nth s 0) red) (distinct (seq.nth s 1) red)))
(assert (= 1000 (set.card (set.comprehension ((p Node)) (> (seq.len (select log p)) 1) p))))
(check-sat)
(get-value (s (seq.len s)))
(assert (> 1000 (set.card (set.comprehension ((p Node)) (distinct (select log p) (as seq.empty (Seq Int))) p))))
(check-sat)
