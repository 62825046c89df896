; The first quantifier matches its own instances for ever. The second has no trigger that fires, and gets its turn.
;$ potens $FILE --stats 2>&1 | grep 'sat\|at-line' | sort
;>  :instances-at-line-11 ...
;>  :instances-at-line-12 ...
;> unsat
(declare-sort U 0)
(declare-fun f (U) U)
(declare-fun g (U) U)
(declare-fun mark (U U) Bool)
(declare-fun less (U U) Bool)
(assert (forall ((x U)) (! (less (f x) (f (g x))) :pattern ((f x)))))
(assert (forall ((x U) (y U) (z U)) (! (not (and (less (f x) y) (less y (f z)))) :pattern ((mark x y) (mark y z)))))
(declare-const a U)
(assert (= (f a) a))
(check-sat)
