; Following patterns alone costs no other feature, and an axiom that an outer scope has woken stays awake.
;$ potens -smt2 $FILE
;> unsat
;> unsat
;> unsat
(set-option :smt.mbqi false)
(declare-sort U 0)
(declare-fun height (U) Int)
(declare-const u U)
(declare-const a (Array Int Int))
(declare-const n Int)
(assert (forall ((x U)) (! (>= (height x) 0) :pattern ((height x)))))
(assert (< (height u) n))
(push)
(assert (forall ((p Int)) (>= (select a p) 1)))
(assert (< (set.sum (lambda ((p Int)) (select a p)) (set.range 1 n)) n))
(check-sat)
(pop)
(push)
(assert (> (set.card (set.comprehension ((p Int)) (and (<= 1 p n) (= (select a p) 0)) p)) n))
(check-sat)
(pop)
(define-fun-rec power ((k Int)) Int (ite (<= k 0) 1 (* 2 (power (- k 1)))))
(assert (and (< n 4) (> (power (height u)) 4)))
(check-sat)
