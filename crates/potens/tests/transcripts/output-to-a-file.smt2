; Replies and notes go to the files that the script names.
;$ potens $FILE 2>&1; cat replies notes
;> "before"
;> "after"
;> sat
;> potens: warning: ...
(echo "before")
(set-option :regular-output-channel "replies")
(set-option :diagnostic-output-channel "notes")
(declare-const A (Set Int))
(assert (= (complement A) A))
(check-sat)
(set-option :regular-output-channel "stdout")
(echo "after")
