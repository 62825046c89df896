; Boogie 3, Silicon and Verus read these replies word for word.
;$ potens -smt2 $FILE
;> success
;> success
;> success
;> <<DONE>> "twice"
;> unknown
;> (:reason-unknown "(incomplete quantifiers)")
;> (:rlimit ...)
;> (... :rlimit-count ...)
;> unknown
;> (:reason-unknown "max. resource limit exceeded")
(set-option :print-success true)
(set-option :auto_config false)
(set-option :smt.case_split 3)
(set-option :print-success false)
(set-option :smt.mbqi false)
(echo "<<DONE>> ""twice""")
(declare-fun f (Int) Int)
(assert (forall ((x Int)) (! (> (f x) (f (f x))) :pattern ((f (f x))))))
(check-sat-using (then simplify smt))
(get-info :reason-unknown)
(get-info :rlimit)
(get-info :all-statistics)
(set-option :rlimit 1)
(declare-const x Int)
(declare-const y Int)
(assert (and (< 1 x 200) (< 1 y 200) (= (* x y) 10007)))
(check-sat)
(get-info :reason-unknown)
