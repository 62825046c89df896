; Whether three integers fit between two others depends on distances, and not on the order alone.
;$ potens $FILE
;> sat
;> (((fit 0 3) false))
;> (((fit 0 4) true))
;> (((fit 0 1000) true))
;> ((dense false))
(define-fun fit ((a Int) (b Int)) Bool (exists ((x Int) (y Int) (z Int)) (< a x y z b)))
(define-fun dense () Bool (forall ((x Int) (z Int)) (=> (< x z) (exists ((y Int)) (< x y z)))))
(check-sat)
(get-value ((fit 0 3)))
(get-value ((fit 0 4)))
(get-value ((fit 0 1000)))
(get-value (dense))
