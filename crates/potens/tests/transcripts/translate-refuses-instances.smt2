; A comprehension would make the sort finite, and these assertions have only infinite models.
;$ potens translate $FILE 2>&1 | grep -c 'line 7 column 1: unsupported: two bound indices'
;> 1
(declare-sort U 0)
(declare-fun next (U) U)
(declare-const zero U)
(assert (forall ((x U) (y U)) (=> (= (next x) (next y)) (= x y))))
(assert (forall ((x U)) (distinct (next x) zero)))
(check-sat)
