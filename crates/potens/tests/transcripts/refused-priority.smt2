; No check answers under a priority that potens does not have, and no earlier model stands in for one.
;$ potens $FILE; echo $?
;> sat
;> (error "line 15 column 1: unsupported: the option opt.priority cannot be obeyed; its value is lex, box or pareto")
;> (error "line 16 column 1: unsupported: no check is answered while the option opt.priority has a value that was refused")
;> (error "line 16 column 13: there is no model: ...")
;> sat
;> 1
;> (error "line 19 column 1: unsupported: the option opt.priority cannot be obeyed; its value is lex, box or pareto")
;> sat
;> 1
(declare-const x Int)
(assert (<= 0 x 1))
(maximize x) (minimize x) (check-sat)
(set-option :opt.priority fair)
(check-sat) (eval x)
(set-option :opt.priority lex)
(check-sat) (eval x)
(set-option :OPT.PRIORITY boxes)
(reset)
(check-sat)
