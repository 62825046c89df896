; No size is below -1. Explaining that solves the assertions without normalising them.
;$ potens explain $FILE
;> unsat
;> ...These assertions contradict each other:
;>   line ...: (not (>= ...
;> ...
(set-info :status unsat)
(declare-const S0a (Set Real))
(declare-const S0b (Set Real))
(declare-const a1d (Array Real (Set Real)))
(declare-const x2a Real)
(declare-fun h0x ((Set Real)) Real)
(assert (= (set.card (set.filter (lambda ((p Real)) (set.member 0.0 (select a1d p))) S0a)) 1))
(assert (>= (set.card S0b) 2))
(assert (>= (set.card (set.comprehension ((p Real)) (distinct p x2a) p)) 0))
(assert (= (- (* 5.0 (* 2.0 x2a)) x2a) (/ 1.0 2.0)))
(assert (not (>= (set.card (set.comprehension ((p Real)) (< (h0x S0b) x2a) p)) (- 1))))
(assert (>= (set.card (set.inter S0b S0a)) 2))
(check-sat)
