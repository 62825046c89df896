"""What Z3Py lacks."""

from potens import *

Node = DeclareSort("Node")
p = Const("p", Node)


def is_valid(claim: BoolRef) -> bool:
    return {unsat: True, sat: False}[Solver().check(Not(claim))]


def two_quorums(slack: int) -> Solver:
    vote, solver = Array("vote", Node, IntSort()), Solver()
    solver.add(*(2 * Count(p, vote[p] == value) + slack > Count(p) for value in (1, 2)))
    return solver


def test_majorities_agree_and_halves_need_not() -> None:
    assert two_quorums(0).check() == unsat
    solver = two_quorums(1)
    solver.add(Count(p) > 10**30)
    assert solver.check() == sat
    vote, m = Array("vote", Node, IntSort()), solver.model()
    assert 2 * m.eval(Count(p, vote[p] == 1)).as_long() == m.eval(Count(p)).as_long() > 10**30


def test_counts_over_integers_and_enumerations() -> None:
    i, n = Ints("i n")
    assert is_valid(Implies(n >= 0, Count(i, And(i >= 0, i < n)) == n))
    assert is_valid(Count(i, i > 0) >= 0)
    assert [Solver().check(Count(i, i > 0) == size) for size in (0, 1)] == [unknown, unknown]
    colour, (red, _, _) = EnumSort("Colour", ["red", "green", "blue"])
    c = Const("c", colour)
    assert is_valid(Count(c, c != red) == 2)


def test_sums() -> None:
    balance, a, b = Array("balance", Node, IntSort()), *Consts("a b", Node)
    debited = Store(balance, a, balance[a] - 5)
    after = Store(debited, b, debited[b] + 5)
    assert is_valid(SumOver(p, after[p]) == SumOver(p, balance[p]))
    assert not is_valid(SumOver(p, debited[p]) == SumOver(p, balance[p]))
    is_rich = balance[p] > 9
    assert is_valid(SumOver(p, balance[p], where=is_rich) >= 10 * Count(p, is_rich))
    assert str(SumOver(p, balance[p], where=is_rich)) == (
        "SumOver(p, balance[p], where=balance[p] > 9)"
    )


def test_order() -> None:
    a, i, n = Array("a", IntSort(), IntSort()), Int("i"), Int("n")
    is_inside = And(i >= 0, i < n)
    gain = SumOver(i, a[i + 1] - a[i], where=is_inside)
    assert is_valid(Implies(n >= 0, gain == a[n] - a[0]))
    assert not is_valid(gain == a[n] - a[0])
    solver = Solver()
    solver.add(n == 10**6, Count(i, And(is_inside, a[i] < a[i + 1])) == n)
    assert solver.check() == sat
    model = solver.model()
    assert is_true(model.eval(a[n] - a[0] >= n))
    assert is_valid(model[a][7] < model[a][8])


def test_sizes() -> None:
    for element in (Node, IntSort()):
        a, b = Consts("a b", SetSort(element))
        x = Const("x", element)
        laws = [
            Card(SetUnion(a, b)) + Card(SetIntersect(a, b)) == Card(a) + Card(b),
            Card(SetAdd(a, x)) == Card(a) + If(IsMember(x, a), 0, 1),
            Implies(Card(a) == 0, a == EmptySet(element)),
        ]
        for law in laws:
            assert is_valid(Implies(And(IsFinite(a), IsFinite(b)), law))
            assert Solver().check(Not(law)) == unknown
        assert is_valid(Implies(And(IsFinite(b), IsSubset(a, b)), Card(a) <= Card(b)))
        assert is_valid(Implies(a == b, Card(a) == Card(b)))
        assert not is_valid(Card(SetUnion(a, b)) == Card(a) + Card(b))


def test_a_count_makes_the_sets_over_its_sort_finite() -> None:
    a, b = Consts("a b", SetSort(Node))
    assert is_valid(Card(SetUnion(a, b)) <= Count(p))


def test_card_assumes_nothing() -> None:
    x = Int("x")
    a, positive = Consts("a positive", SetSort(IntSort()))
    is_positive = ForAll(x, positive[x] == (x > 0))
    assert not is_valid(Implies(is_positive, Card(SetIntersect(a, positive)) == 17))
    solver = Solver()
    solver.add(a == FullSet(IntSort()))
    assert solver.check(Card(a) >= 0) == unknown
    assert "assert set.is_finite" in solver.reason_unknown()
    assert solver.check(IsFinite(a)) == unsat
    assert [str(formula) for formula in solver.unsat_core()] == ["IsFinite(a)"]
    assert solver.check() == sat


def test_a_check_does_not_depend_on_earlier_ones() -> None:
    a = Const("a", SetSort(IntSort()))
    empty = And(Card(a) == 0, *[Int(f"y{i}") == 0 for i in range(20)])
    for goal, answer in [(And(empty, a[0]), unknown), (And(empty, a[0], IsFinite(a)), unsat)]:
        solver = Solver()
        assert [solver.check(goal), solver.check(goal)] == [answer, answer]
        solver.add(goal)
        assert solver.check() == answer


def test_finite_sets() -> None:
    a, b = Consts("a b", FiniteSetSort(IntSort()))
    x = Int("x")
    assert is_valid(Card(a | b) + Card(a & b) == FiniteSetSize(a) + FiniteSetSize(b))
    assert is_valid(And(IsFinite(a), FiniteSetSubset(a - b, a), In(x, Singleton(x))))
    assert is_valid((Card(a) == 0) == (a == FiniteSetEmpty(a.sort())))
    digits = FiniteSetRange(0, 9)
    assert is_valid(Card(FiniteSetFilter(Lambda(x, x < 3), digits)) == 3)
    assert is_valid(Card(FiniteSetMap(Lambda(x, x % 2), digits)) == 2)
    solver = Solver()
    solver.add(Card(a) == 2, In(4, a), FiniteSetSubset(a, FiniteSetRange(4, 5)))
    assert solver.check() == sat
    assert solver.check(a != solver.model()[a]) == unsat


def test_bags() -> None:
    a, b, x = Bag("a", IntSort()), Bag("b", IntSort()), Int("x")
    assert is_valid(Card(a + b) == Card(a) + Card(b))
    assert is_valid(And((a & b) <= (a | b), (a - b)[x] <= a[x]))
    assert is_valid((Card(a) == 0) == (a == EmptyBag(IntSort())))
    solver = Solver()
    solver.add(a == BagOf(4, 2) + BagOf(x), Card(a) == a[4])
    assert solver.check() == sat
    m = solver.model()
    assert (m[x].as_long(), m.eval(a[4]).as_long()) == (4, 3)
    assert solver.check(a != m[a]) == unsat


def test_a_model_is_explained_with_a_table_and_a_plot() -> None:
    solver = two_quorums(1)
    assert solver.check() == sat
    explanation = solver.explain()
    assert explanation.text.startswith("sat\n") and "vote" in explanation.text
    assert "<pre>" in explanation._repr_html_() and "<svg" in explanation._repr_html_()


def test_a_refutation_is_explained_with_its_assertions() -> None:
    solver = two_quorums(0)
    solver.add(Int("idle") > 0)
    assert solver.check() == unsat
    text = str(solver.explain())
    assert text.startswith("unsat\n") and "vote" in text and "idle" not in text
    assert solver.check() == unsat


def test_a_sum_of_words_wraps_round() -> None:
    held, amount = Array("held", Node, BitVecSort(256)), BitVec("amount", 256)
    payee = Const("payee", Node)
    total = SumOver(p, held[p])
    assert is_valid(SumOver(p, Store(held, payee, held[payee] + amount)[p]) == total + amount)
    assert not is_valid(ULE(held[payee], total))


def test_a_factor_leaves_its_sum() -> None:
    stake, rate = Array("stake", Node, IntSort()), Int("rate")
    assert is_valid(SumOver(p, rate * stake[p]) == rate * SumOver(p, stake[p]))
    assert not is_valid(SumOver(p, rate * stake[p]) >= SumOver(p, stake[p]))
