; Without a back end, regular expressions are values of an infinite sort.
;$ potens $FILE
;> sat
;> ((r re.none) (s (str.to_re "1")))
;> unsat
(declare-const r (RegEx String))
(declare-const s RegLan)
(assert (distinct r s))
(check-sat)
(get-value (r s))
(assert (forall ((x RegLan)) (or (= x r) (= x s))))
(check-sat)
