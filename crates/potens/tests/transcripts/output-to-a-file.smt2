; Replies and notes go to the files that the script names.
;$ potens $FILE 2>&1; cat replies notes
;> "before"
;> "after"
;> unknown
;> potens: undefined: ...
(echo "before")
(set-option :regular-output-channel "replies")
(set-option :diagnostic-output-channel "notes")
(assert (= 1 (set.card (set.comprehension ((p Int)) true p))))
(check-sat)
(set-option :regular-output-channel "stdout")
(echo "after")
