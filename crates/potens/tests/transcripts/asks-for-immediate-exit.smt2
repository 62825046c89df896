;$ potens -in < $FILE 2> /dev/null
;> (error "line ...unknown symbol y")
(set-option :error-behavior immediate-exit)
(assert (> y 0))
(check-sat)
