; The word lambda is not reserved in SMT-LIB 2.6.
;$ potens $FILE 2>&1
;> sat
(declare-fun lambda (Int) Int)
(assert (= (lambda 1) 2))
(check-sat)
