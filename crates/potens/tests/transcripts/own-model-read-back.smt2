; These definitions are the model that potens printed for these assertions.
;$ potens $FILE
;> sat
(declare-datatype E ((e0) (e1) (e2)))
(declare-sort N 0)

  (define-fun @size.N () Int 5)
  (define-fun a0a () (Array N E) (store (store (store ((as const (Array N E)) e0) (as @N_2 N) e1) (as @N_3 N) e2) (as @N_4 N) e1))
  (define-fun a0d () (Array N E) (store ((as const (Array N E)) e0) (as @N_1 N) e1))
  (define-fun a1a () (Array N (Array N E)) (store (store (store (store ((as const (Array N (Array N E))) (store (store ((as const (Array N E)) e2) (as @N_2 N) e0) (as @N_4 N) e0)) (as @N_0 N) (store (store ((as const (Array N E)) e0) (as @N_1 N) e2) (as @N_3 N) e1)) (as @N_1 N) (store (store (store ((as const (Array N E)) e1) (as @N_0 N) e2) (as @N_1 N) e0) (as @N_3 N) e2)) (as @N_2 N) (store (store ((as const (Array N E)) e2) (as @N_0 N) e1) (as @N_3 N) e1)) (as @N_3 N) (store (store (store ((as const (Array N E)) e2) (as @N_0 N) e1) (as @N_1 N) e1) (as @N_2 N) e0)))
  (define-fun a1d () (Array N (Array N E)) (store (store (store (store ((as const (Array N (Array N E))) (store ((as const (Array N E)) e0) (as @N_1 N) e1)) (as @N_0 N) ((as const (Array N E)) e0)) (as @N_1 N) (store (store (store ((as const (Array N E)) e0) (as @N_0 N) e1) (as @N_1 N) e2) (as @N_3 N) e2)) (as @N_2 N) (store (store ((as const (Array N E)) e2) (as @N_0 N) e1) (as @N_3 N) e1)) (as @N_3 N) (store (store ((as const (Array N E)) e2) (as @N_1 N) e0) (as @N_3 N) e0)))
  (define-fun x2a () N (as @N_0 N))
  (define-fun x2b () N (as @N_1 N))
  (define-fun x3c () E e0)
  (define-fun x4a () Int 0)
  (define-fun x5a () Bool false)
  (define-fun d16x () (Array N (Array N E)) ((as const (Array N (Array N E))) (store (store (store ((as const (Array N E)) e1) (as @N_0 N) e2) (as @N_1 N) e0) (as @N_3 N) e2)))
  (define-fun d17x () (Array N (Array N E)) ((as const (Array N (Array N E))) ((as const (Array N E)) e0)))
  (define-fun h0x ((x!0 (Array N E))) E (ite (= x!0 (store (store (store ((as const (Array N E)) e0) (as @N_2 N) e1) (as @N_3 N) e2) (as @N_4 N) e1)) e1 (ite (= x!0 (store (store ((as const (Array N E)) e0) (as @N_1 N) e2) (as @N_3 N) e1)) e2 (ite (= x!0 (store (store (store ((as const (Array N E)) e2) (as @N_0 N) e1) (as @N_1 N) e1) (as @N_2 N) e0)) e2 (ite (= x!0 (store (store ((as const (Array N E)) e2) (as @N_0 N) e1) (as @N_3 N) e1)) e1 (ite (= x!0 (store (store ((as const (Array N E)) e2) (as @N_2 N) e0) (as @N_4 N) e0)) e1 e0))))))

(assert (distinct x2b x2a))
(assert (distinct x2b x2a))
(assert (= d16x (lambda ((p N)) (ite (= a1d (lambda ((p N)) a0d)) ((_ map (h0x ((Array N E)) E)) a1a) ((_ map (h0x ((Array N E)) E)) a1a)))))
(assert (= (set.card (set.comprehension ((p N)) (distinct x2a x2b) p)) 5))
(assert (= d17x (lambda ((p N)) ((as const (Array N E)) x3c))))
(assert (>= (- (set.card (set.comprehension ((p N)) (distinct (h0x (ite (= a1d (lambda ((p N)) a0d)) ((_ map (h0x ((Array N E)) E)) a1a) ((_ map (h0x ((Array N E)) E)) a1a))) (select (select a1d p) x2b)) p)) (set.card (set.comprehension ((p N)) (ite x5a x5a x5a) p))) 3))
(assert (not (ite (distinct a0d a0a (lambda ((p N)) (h0x a0a))) (distinct (ite x5a 0 x4a) x4a) (=> false false))))
(assert (not (= a0d (ite (= a1d (lambda ((p N)) a0d)) ((_ map (h0x ((Array N E)) E)) a1a) ((_ map (h0x ((Array N E)) E)) a1a)))))
(check-sat)
