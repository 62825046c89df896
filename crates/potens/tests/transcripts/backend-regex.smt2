; Regular expressions, in a body and outside one.
;$ potens --backend z3 $FILE 2>&1
;> sat
;> ((s "abab") ((str.in_re s re.none) false))
;> unsat
;$ potens --backend cvc5 $FILE 2>&1
;> sat
;> ((s "abab") ((str.in_re s re.none) false))
;> unsat
(declare-sort Node 0)
(declare-const s String)
(declare-const name (Array Node String))
(define-fun pairs () RegLan (re.+ (str.to_re "ab")))
(assert (and (str.in_re s pairs) (= (str.len s) 4)))
(assert (= 50 (set.card (set.comprehension ((p Node)) (str.in_re (select name p) pairs) p))))
(check-sat)
(get-value (s (str.in_re s re.none)))
(assert (> 50 (set.card (set.comprehension ((p Node)) (> (str.len (select name p)) 1) p))))
(check-sat)
