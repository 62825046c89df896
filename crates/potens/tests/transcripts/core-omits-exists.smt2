; A core names an assertion that was rewritten as it was read.
;$ potens $FILE 2>&1
;> unsat
;> (zero fix)
(set-option :produce-unsat-cores true)
(declare-const a (Array Int Int))
(assert (! (= a ((as const (Array Int Int)) 0)) :named zero))
(assert (! (exists ((i Int)) (and (> i 0) (= (select a i) i))) :named fix))
(check-sat)
(get-unsat-core)
