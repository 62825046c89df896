; The axiom is false at 0, where its pattern never matches. A verifier relies on that.
;$ potens AUTO_CONFIG=false -smt2 -in < $FILE 2>&1
;> unknown
;> ((path 2))
;> (labels +taken @fails)
;> unsat
;> (error "...unknown symbol missing...")
;$ potens < $FILE | head -2
;> unsupported
;> unsat
(set-option :smt.MBQI false)
(declare-fun f (Int) Int)
(declare-const path Int)
(declare-const taken Bool)
(declare-const other Bool)
(assert (forall ((x Int)) (! (and (> (f x) x) (distinct x 0)) :pattern ((f x)))))
(assert other)
(push)
(assert (or (and (! taken :lblpos +taken) (= path 2) (not (! (> (f 1) 2) :lblneg @fails)))
            (and (! (and other (< path 0)) :lblpos +idle) (not (! (> (f 1) 1) :lblneg @holds)))))
(check-sat)
(get-value (path))
(labels)
(assert (not taken))
(check-sat)
(pop)
; The verifier would take the next answer for one about all of its assertions.
(assert missing)
(check-sat)
