; After an error potens does what :error-behavior has said.
;$ potens $FILE
;> (error "line 18 column 1: there is no model: ...")
;> (:error-behavior immediate-exit)
;> (error "line 21 column 1: there is no model: ...")
;$ potens < $FILE
;> (error "line 18 column 1: there is no model: ...")
;> (:error-behavior continued-execution)
;> (error "line 21 column 1: there is no model: ...")
;> sat
;$ tail -n 4 $FILE | potens -in smt.mbqi=false
;> (:error-behavior immediate-exit)
;> (error "line 3 column 1: there is no model: ...")
;$ potens --json $FILE
;> {"file":"...","result":"error","answers":[],...}

; A script that has not asked goes on after a failed question.
(get-model)
(get-info :error-behavior)
(reset)
(get-model)
(check-sat)
