; A symbol of the core theory can never be declared.
;$ potens $FILE 2>&1
;> (error "...true is already declared")
(declare-const x Int)
(assert (! (> x 0) :named a))
(reset-assertions)
(declare-const true Bool)
(assert (not true))
(check-sat)
