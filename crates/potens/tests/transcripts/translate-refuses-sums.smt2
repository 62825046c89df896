;$ potens translate $FILE 2>&1 | grep -c 'line 5 column 1: unsupported: a sum, a bag or a recursive function'
;> 1
(declare-const n Int)
(define-fun-rec power ((k Int)) Int (ite (<= k 0) 1 (* 2 (power (- k 1)))))
(assert (= (power n) 7))
(check-sat)
