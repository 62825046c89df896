; A core names only whole assertions.
;$ potens $FILE 2>&1
;> unsat
;> (np)
(set-option :produce-unsat-cores true)
(declare-const p Bool)
(declare-const q Bool)
(assert (or (! p :named inner) q))
(assert p)
(assert (! (not p) :named np))
(check-sat)
(get-unsat-core)
