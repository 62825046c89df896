; A label can be used as soon as it is given.
;$ potens $FILE 2>&1
;> sat
(declare-const x Int)
(assert (and (! (> x 0) :named a) a))
(check-sat)
