; Asked for a quotient by zero, cvc5 can reply with a term that is no value.
;$ potens --backend cvc5 $FILE
;> sat
;> ((x ...) ((div x 0) 5))
(declare-const x Int)
(assert (= (div x 0) 5))
(assert (= (mod x 0) 7))
(check-sat)
(get-value (x (div x 0)))
