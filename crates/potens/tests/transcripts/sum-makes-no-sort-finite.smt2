; Account may be infinite, and then every finite set misses one. No model can show that.
;$ potens --sets finite --timeout 0.3 $FILE 2>/dev/null
;> unknown
(declare-sort Account 0)
(declare-const held (Array Account Int))
(declare-const open (Set Account))
(declare-const a Account)
(assert (forall ((s (Set Account))) (exists ((x Account)) (not (set.member x s)))))
(assert (distinct 7 (set.sum held (set.insert a open))))
(check-sat)
