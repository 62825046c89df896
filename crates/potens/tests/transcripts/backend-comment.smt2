; A comment in a reply is white space.
;$ potens --timeout 60 --backend "sh $FOLDER/backend-comment.sh" $FILE
;> sat
(declare-const A (Set Int))
(assert (= (set.card A) 2))
(check-sat)
