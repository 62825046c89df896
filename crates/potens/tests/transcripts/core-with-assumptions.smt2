; The two lists are contradictory together. Z3's check-sat with arguments puts both in the core.
;$ potens $FILE 2>&1
;> unsat
;> (one)
;> (p)
;> unsat
;> (one p)
(declare-const p Bool)
(declare-const q Bool)
(assert (let ((r (not p))) (! r :named one)))
(check-sat-assuming (q p))
(get-unsat-core)
(get-unsat-assumptions)
(check-sat q p)
(get-unsat-core)
