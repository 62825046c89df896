; An explanation leaves out the condition i <= i + 1, which says nothing.
;$ potens explain $FILE | grep -c 'if i <= i + 1'; potens explain $FILE | grep -c 'counting shows'
;> 0
;> 1
(declare-const a (Array Int Int))
(declare-const i Int)
(define-fun zeros ((n Int)) Int (set.card (set.comprehension ((p Int)) (and (<= 0 p) (< p n) (= (select a p) 0)) p)))
(assert (> (zeros i) (zeros (+ i 1))))
(check-sat)
