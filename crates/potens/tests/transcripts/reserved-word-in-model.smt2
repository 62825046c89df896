; Reserved words are printed in bars.
;$ potens $FILE 2>&1
;> sat
;> (
;>   (define-fun |assert| () Int 0)
;>   (define-fun |NUMERAL| () Int 0)
;>   (define-fun |a b| () Int 0)
;>   (define-fun || () Int 0)
;> )
(declare-const |assert| Int)
(declare-const |NUMERAL| Int)
(declare-const |a b| Int)
(declare-const || Int)
(check-sat)
(get-model)
