; The naturals are a model, and no finite sort is. So the answer is not unsat, and the search obeys its limit.
;$ potens $FILE --timeout 300ms 2>&1
;> unknown
;> potens: timeout
(declare-sort Round 0)
(declare-const first Round)
(declare-const seen (Set Round))
(declare-fun next (Round) Round)
(assert (forall ((r Round) (s Round)) (=> (= (next r) (next s)) (= r s))))
(assert (forall ((r Round)) (distinct (next r) first)))
(assert (= (set.card seen) 2))
(check-sat)
