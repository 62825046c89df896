; A question that is refused does not end a file.
;$ potens $FILE; echo $?
;> unsat
;> (error "...there is no model...")
;> (written small)
;> 1
(set-option :produce-models true)
(set-option :produce-unsat-cores true)
(set-logic ALL)
(set-info :status unsat)
(declare-const old (Array Int Int))
(declare-const new (Array Int Int))
(declare-const slot Int)
(assert (! (= new (store old slot 9)) :named written))
(assert (! (> slot 0) :named idle))
(assert (! (< (select new slot) 5) :named small))
(check-sat)
(get-model)
(get-unsat-core)
