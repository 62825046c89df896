; A model that potens prints is read back with a back end too.
;$ potens $FILE
;> sat
;$ potens --backend z3 $FILE
;> sat
;$ potens --backend cvc5 $FILE
;> sat
(define-fun A () (Set (_ BitVec 8)) (set.comprehension ((x!0 (_ BitVec 8))) (bvult x!0 #xc8) x!0))
(assert (= (set.card A) 200))
(assert (set.member #x05 A))
(check-sat)
