; The part of a queue before a job, and then that job, is the part up to and including it.
;$ potens --backend z3 $FILE 2>&1
;> unsat
;$ potens --backend cvc5 $FILE 2>&1
;> unsat
;$ potens $FILE
;> (error "...the operator seq.len needs an external solver...
(set-logic ALL)
(set-info :status unsat)
(declare-const queue (Seq Int))
(declare-const done Int)
(declare-const served (Seq Int))
(assert (and (<= 0 done) (< done (seq.len queue))))
(assert (= served (seq.extract queue 0 done)))
(assert (distinct (seq.++ served (seq.unit (seq.nth queue done))) (seq.extract queue 0 (+ done 1))))
(check-sat)
