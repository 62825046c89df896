; The explanation has the sum that was written out, and ends where an image is only implied.
;$ potens explain $FILE | grep 'Σ\|<= |U|$'
;>   Σ(p ∈ S: a[p]) = a[w1] + a[w2], if |S| = 2 ∧ w1 ∈ S ∧ w2 ∈ S ∧ w1 ≠ w2
;>   |{p : ∃q. g(q) = p}| <= |U|
(declare-const a (Array Int Real))
(declare-const S (Set Int))
(declare-const m Real)
(push)
(assert (forall ((p Int)) (<= (select a p) m)))
(assert (= (set.card S) 2))
(assert (> (set.sum (lambda ((p Int)) (select a p)) S) (* 2 m)))
(check-sat)
(pop)
(declare-sort U 0)
(declare-fun g (U) U)
(declare-const u U)
(declare-const v U)
(assert (> (set.card (set.comprehension ((p U)) true p)) 0))
(assert (forall ((y U)) (exists ((x U)) (= (g x) y))))
(assert (and (distinct u v) (= (g u) (g v))))
(check-sat)
