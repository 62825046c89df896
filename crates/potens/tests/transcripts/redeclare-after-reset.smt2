; After reset-assertions a name can be declared again, in any number of scopes.
;$ potens $FILE 2>&1
;> sat
(declare-const x Int)
(reset-assertions)
(push 1)
(declare-const x Int)
(pop 1)
(push 1)
(declare-const x Int)
(check-sat)
