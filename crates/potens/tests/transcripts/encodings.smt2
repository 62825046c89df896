; In Latin-1 the first script has two names. Decoded, they would be one, so that is an error.
;$ printf '(assert (exists ((\351 Int)) (exists ((\350 Int)) (< \351 \350))))' | potens
;> (error "line 1 column 19: ... has bytes that are not UTF-8; save the file as UTF-8")
; Such bytes do no harm where they name nothing.
;$ printf '(set-info :source |caf\351|) (check-sat)' | potens
;> sat
; A character may arrive in pieces.
;$ (printf '(echo "\342\202'; sleep 0.2; printf '\254")') | potens
;> "€"
