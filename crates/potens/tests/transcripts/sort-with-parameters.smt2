; Each instance of a declared sort is a sort of its own.
;$ potens $FILE 2>&1
;> sat
;> (
;>   (define-fun |@size.(Pair Int Bool)| () Int ...(as @Pair_... (Pair Int Bool)))...
;$ potens translate $FILE | potens
;> sat
(declare-sort Pair 2)
(define-sort Flagged (X) (Pair X Bool))
(declare-const a (Flagged Int))
(declare-const b (Pair Int Bool))
(declare-const c (Pair (Pair Int Int) Int))
(declare-fun f ((Pair (Pair Int Int) Int)) (Pair Int Bool))
(assert (distinct a b (f c)))
(check-sat)
(get-model)
