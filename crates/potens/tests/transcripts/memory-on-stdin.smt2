; Each definition doubles the last. Limits apply while they are read from a pipe, as from a file.
;$ potens --memory 50 $FILE 2>&1
;> unknown
;> potens: ...memout
;$ potens --memory 50 < $FILE 2>&1
;> unknown
;> potens: memout
;$ potens --timeout 20ms < $FILE 2>&1
;> unknown
;> potens: timeout
;$ (echo '(push)'; cat $FILE; echo '(pop)(check-sat)') | potens --timeout 0.2
;> unknown
;> sat
(declare-fun f (Int Int) Int)
(declare-const c Int)
(define-fun g0 ((x Int)) Int (f x x))
(define-fun g1 ((x Int)) Int (g0 (g0 x)))
(define-fun g2 ((x Int)) Int (g1 (g1 x)))
(define-fun g3 ((x Int)) Int (g2 (g2 x)))
(define-fun g4 ((x Int)) Int (g3 (g3 x)))
(define-fun g5 ((x Int)) Int (g4 (g4 x)))
(define-fun g6 ((x Int)) Int (g5 (g5 x)))
(define-fun g7 ((x Int)) Int (g6 (g6 x)))
(define-fun g8 ((x Int)) Int (g7 (g7 x)))
(define-fun g9 ((x Int)) Int (g8 (g8 x)))
(define-fun g10 ((x Int)) Int (g9 (g9 x)))
(define-fun g11 ((x Int)) Int (g10 (g10 x)))
(define-fun g12 ((x Int)) Int (g11 (g11 x)))
(define-fun g13 ((x Int)) Int (g12 (g12 x)))
(define-fun g14 ((x Int)) Int (g13 (g13 x)))
(define-fun g15 ((x Int)) Int (g14 (g14 x)))
(define-fun g16 ((x Int)) Int (g15 (g15 x)))
(define-fun g17 ((x Int)) Int (g16 (g16 x)))
(define-fun g18 ((x Int)) Int (g17 (g17 x)))
(define-fun g19 ((x Int)) Int (g18 (g18 x)))
(define-fun g20 ((x Int)) Int (g19 (g19 x)))
(define-fun g21 ((x Int)) Int (g20 (g20 x)))
(define-fun g22 ((x Int)) Int (g21 (g21 x)))
(assert (> (g22 c) 0))
(check-sat)
