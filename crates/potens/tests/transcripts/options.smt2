; The options of the standard can be read, and set to their defaults.
;$ potens $FILE 2>&1
;> "stdout"
;> "stderr"
;> 0
;> 0
;> false
;> false
;$ (cat $FILE; echo '(echo "x")') | potens 2>&1 >/dev/null
;> "x"
(get-option :regular-output-channel)
(get-option :diagnostic-output-channel)
(get-option :random-seed)
(get-option :verbosity)
(get-option :global-declarations)
(get-option :produce-proofs)
(set-option :random-seed 1)
(set-option :verbosity 0)
(set-option :produce-proofs false)
(set-option :global-declarations false)
(set-option :regular-output-channel "stderr")
