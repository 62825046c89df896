; The status of a check is its verdict, also if nobody reads that.
;$ (sleep 0.2; printf 'potens-proof 2 check 1\nc0 assume (false) ()\nend\n' | potens check $FILE -; echo $? > status) | true; cat status
;> 1
;$ (sleep 0.2; printf 'potens-proof 2 check 1\nc0 hole search () ()\nend\n' | potens check $FILE -; echo $? > status) | true; cat status
;> 3
(assert true)
(check-sat)
