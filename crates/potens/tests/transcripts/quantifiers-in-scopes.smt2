; Cores, scopes and values work with quantifiers that counting does not take.
;$ potens $FILE 2>&1
;> unsat
;> (rises start falls)
;> sat
;> (((forall ((i Int) (j Int)) (=> (< i j) (<= (f i) (f j)))) true) ((exists ((i Int)) (> (f i) (f (+ i 1)))) false))
(declare-fun f (Int) Int)
(assert (! (forall ((i Int) (j Int)) (=> (<= i j) (<= (f i) (f j)))) :named rises))
(assert (! (= (f 0) 5) :named start))
(assert (! (> (f 7) 6) :named later))
(push 1)
(assert (! (< (f 3) 5) :named falls))
(check-sat)
(get-unsat-core)
(pop 1)
(check-sat)
(get-value ((forall ((i Int) (j Int)) (=> (< i j) (<= (f i) (f j)))) (exists ((i Int)) (> (f i) (f (+ i 1))))))
