; One name may be declared for several sorts of argument.
;$ potens $FILE 2>&1
;> unsat
(declare-sort Job 0)
(declare-fun seen (Job) Bool)
(declare-fun seen (Int) Bool)
(declare-const j Job)
(assert (and (seen j) (seen 1) (not (seen (+ 0 1)))))
(check-sat)
