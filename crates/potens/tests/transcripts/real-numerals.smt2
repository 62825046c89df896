; In a logic with reals and no integers a numeral is a Real, also after the session has read its commands again.
;$ potens < $FILE
;> sat
;> ((1 1.0) ((+ 1 2) 3.0) ((ite p 1 (- 2)) 1.0) (half (pair 1.0 2.0)))
;> sat
;> ((half (pair 1.0 2.0)) (3 3.0))
;> sat
;> ((1 1))
;> sat
;> (((mod (+ n 1) 2) 0))
(set-logic QF_UFDTLRA)
(declare-datatypes ((Pair 1)) ((par (T) ((pair (first T) (second T))))))
(define-const half (Pair Real) (pair 1 2))
(declare-const p Bool)
(assert p)
(assert ((_ at-least 1) p))
(check-sat)
(get-value (1 (+ 1 2) (ite p 1 (- 2)) half))
(declare-const A (Set Real))
(assert (select A 1))
(check-sat)
(get-value (half 3))
(reset)
(set-logic QF_LIRA)
(check-sat)
(get-value (1))
(reset)
(set-logic QF_LRA)
(declare-const n Int)
(assert (= n 3))
(check-sat)
(get-value ((mod (+ n 1) 2)))
