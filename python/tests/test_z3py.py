"""Ordinary programs. Each runs on Z3Py and on potens, and has to give the same."""

import itertools
import operator
from fractions import Fraction
from pathlib import Path
from types import ModuleType
from typing import Any

import pytest
import z3

import potens


def check(z: ModuleType, *formulas: Any) -> str:
    solver = z.Solver()
    solver.add(*formulas)
    return str(solver.check())


def model(z: ModuleType, *formulas: Any) -> Any:
    solver = z.Solver()
    solver.add(*formulas)
    assert solver.check() == z.sat
    return solver.model()


def is_valid(z: ModuleType, claim: Any) -> bool:
    return {"unsat": True, "sat": False}[check(z, z.Not(claim))]


def test_numbers_and_models(z: ModuleType) -> None:
    x, y = z.Ints("x y")
    r = z.Real("r")
    m = model(z, x + y == 10, x - y == -14, 3 * r == x)
    assert (m[x].as_long(), m[y].as_long()) == (-2, 12)
    assert m[r].as_fraction() == Fraction(-2, 3)
    assert (str(m[r]), m[r].as_decimal(3)) == ("-2/3", "-0.666?")
    assert m.eval(x * y + 1).as_long() == -23
    assert z.is_true(m.evaluate(x < y)) and z.is_false(m.eval(x > y))
    assert sorted(own.name() for own in m.decls()) == ["r", "x", "y"]
    assert {str(own): str(m[own]) for own in m} == {"x": "-2", "y": "12", "r": "-2/3"}
    assert m[z.Int("absent")] is None
    assert str(m.eval(z.Int("absent"))) == "absent"
    assert m.eval(z.Int("absent"), model_completion=True).as_long() == 0


def test_terms_are_printed_alike(z: ModuleType) -> None:
    x, y = z.Ints("x y")
    p, q = z.Bools("p q")
    a = z.Array("a", z.IntSort(), z.IntSort())
    f = z.Function("f", z.IntSort(), z.BoolSort())
    assert str((x + 1) * 2 - (y - x) / 3) == "(x + 1)*2 - (y - x)/3"
    assert str(z.And(p, z.Or(z.Not(q), x != y))) == "And(p, Or(Not(q), x != y))"
    assert str(z.Store(a, x, 1)[y] >= z.If(p, 1, -x)) == "Store(a, x, 1)[y] >= If(p, 1, -x)"
    assert str(z.ForAll([x, y], z.Implies(f(x), f(y)))) == "ForAll([x, y], Implies(f(x), f(y)))"
    assert (x + 2 * y).sexpr() == "(+ x (* 2 y))"
    assert str(a.sort()) == "Array(Int, Int)"
    assert str(z.substitute(x + y, (x, z.IntVal(2)))) == "2 + y"


def test_terms_can_be_keys(z: ModuleType) -> None:
    x = z.Int("x")
    assert {x + 1: "found"}[z.Int("x") + 1] == "found"
    assert x in [z.Int("y"), x] and z.Int("w") not in [x]
    assert x.sort() == z.IntSort() and x.sort() != z.RealSort()


def test_scopes(z: ModuleType) -> None:
    x, solver = z.Int("x"), z.Solver()
    solver.add(x > 0)
    solver.push()
    solver.add(x < 2)
    assert solver.check() == z.sat
    first = solver.model()
    solver.push()
    solver.add(x != 1)
    assert (solver.check(), solver.num_scopes()) == (z.unsat, 2)
    solver.pop(2)
    solver.add(x == 7)
    assert solver.check() == z.sat
    assert (first[x].as_long(), solver.model()[x].as_long()) == (1, 7)
    assert len(solver.assertions()) == 2
    solver.reset()
    assert solver.check(x < 0) == z.sat


def test_all_models(z: ModuleType) -> None:
    queens, solver = z.IntVector("q", 6), z.Solver()
    solver.add([z.And(own >= 0, own < 6) for own in queens])
    for slope in (-1, 0, 1):
        solver.add(z.Distinct([own + slope * row for row, own in enumerate(queens)]))
    found = set()
    while solver.check() == z.sat:
        m = solver.model()
        found.add(tuple(m[own].as_long() for own in queens))
        solver.add(z.Or([own != m[own] for own in queens]))
    assert len(found) == 4 and (1, 3, 5, 0, 2, 4) in found


def test_cores(z: ModuleType) -> None:
    x, y = z.Ints("x y")
    p, q, r = z.Bools("p q r")
    solver = z.Solver()
    solver.add(z.Implies(p, x > 5), z.Implies(q, y > 0), z.Implies(z.Not(r), x < 0))
    assert solver.check(p, q, z.Not(r)) == z.unsat
    assert sorted(map(str, solver.unsat_core())) == ["Not(r)", "p"]
    assert solver.check([p, q]) == z.sat
    solver.push()
    solver.assert_and_track(y < 3, "small")
    solver.assert_and_track(x == 1, "idle")
    solver.assert_and_track(y > 4, z.Bool("large"))
    assert solver.check() == z.unsat
    assert sorted(map(str, solver.unsat_core())) == ["large", "small"]
    solver.pop()
    assert solver.check(x > y + 1) == z.sat
    assert solver.check(x > y + 1, y > x) == z.unsat
    assert len(solver.unsat_core()) == 2


def test_a_time_out(z: ModuleType) -> None:
    x, y = z.BitVecs("x y", 128)
    solver = z.Solver()
    solver.set("timeout", 50)
    product = (2**61 - 1) * (2**64 - 59)
    solver.add(x * y == product, *(z.And(own > 1, own < 2**64) for own in (x, y)))
    assert solver.check() == z.unknown
    assert solver.reason_unknown() in ("timeout", "canceled")


def test_functions_and_sorts(z: ModuleType) -> None:
    node = z.DeclareSort("Node")
    a, b, c = z.Consts("a b c", node)
    f = z.Function("f", node, node)
    m = model(z, f(a) == b, f(b) == a, a != b, z.ForAll(c, z.Or(c == a, c == b)))
    assert len(m[node]) == 2 and m.eval(f(f(a))).eq(m[a])
    assert str(m[a]).startswith("Node!val!")
    assert is_valid(z, z.Implies(z.ForAll(c, f(c) == c, patterns=[f(c)]), f(f(a)) == a))
    assert not is_valid(z, z.Exists(c, f(c) == a))
    g = z.Function("g", z.IntSort(), z.IntSort(), z.IntSort())
    *entries, otherwise = model(z, g(1, 2) == 3, g(2, 1) == 4)[g].as_list()
    table = {(x.as_long(), y.as_long()): value.as_long() for x, y, value in entries}
    assert [table.get(key, otherwise.as_long()) for key in [(1, 2), (2, 1)]] == [3, 4]


def test_datatypes(z: ModuleType) -> None:
    colour, (red, green, blue) = z.EnumSort("Colour", ["red", "green", "blue"])
    c = z.Const("c", colour)
    assert model(z, c != red, c != blue)[c].eq(green)
    draft = z.Datatype("List")
    draft.declare("cons", ("head", z.IntSort()), ("tail", draft))
    draft.declare("nil")
    items = draft.create()
    own = z.Const("own", items)
    m = model(z, items.is_cons(own), items.head(own) == -4, items.tail(own) == items.nil)
    assert str(m[own]) == "cons(-4, nil)"
    assert check(z, own == items.cons(1, own)) == "unsat"
    pair, make, (first, second) = z.TupleSort("Pair", [z.IntSort(), colour])
    p = z.Const("p", pair)
    assert is_valid(z, make(first(p), second(p)) == p)


def test_datatypes_that_refer_to_one_another(z: ModuleType) -> None:
    tree, forest = z.Datatype("Tree"), z.Datatype("Forest")
    tree.declare("node", ("children", forest))
    forest.declare("none")
    forest.declare("more", ("first", tree), ("rest", forest))
    tree, forest = z.CreateDatatypes(tree, forest)
    t = z.Const("t", tree)
    assert check(z, t == tree.node(forest.more(t, forest.none))) == "unsat"
    assert str(model(z, forest.is_none(tree.children(t)))[t]) == "node(none)"


def test_arrays(z: ModuleType) -> None:
    a, b = (z.Array(name, z.IntSort(), z.IntSort()) for name in "ab")
    i, j = z.Ints("i j")
    assert is_valid(z, z.Implies(i != j, z.Select(z.Store(a, i, 5), j) == a[j]))
    assert is_valid(z, z.Store(a, i, a[i]) == a)
    assert is_valid(z, z.K(z.IntSort(), 3)[i] == 3)
    assert is_valid(z, z.Lambda([i], a[i] + j)[2] == a[2] + j)
    assert is_valid(z, z.Map((i + j).decl(), a, b)[i] == b[i] + a[i])
    f = z.Function("f", z.IntSort(), z.BoolSort())
    assert is_valid(z, z.Map(f, a)[i] == f(a[i]))
    m = model(z, a == z.Store(z.K(z.IntSort(), 0), 1, 2))
    assert str(m[a]) == "Store(K(Int, 0), 1, 2)"
    grid = z.Array("grid", z.IntSort(), z.IntSort(), z.BoolSort())
    assert is_valid(z, z.Store(grid, i, j, True)[i, j])


def test_sets(z: ModuleType) -> None:
    a, b = z.Consts("a b", z.SetSort(z.IntSort()))
    x = z.Int("x")
    assert is_valid(z, z.IsSubset(z.SetIntersect(a, b), z.SetUnion(a, b)))
    assert is_valid(z, z.SetDifference(a, b) == z.SetIntersect(a, z.SetComplement(b)))
    assert is_valid(z, z.IsMember(x, z.SetAdd(z.SetDel(a, x), x)))
    assert is_valid(z, z.SetComplement(z.EmptySet(z.IntSort())) == z.FullSet(z.IntSort()))
    assert not is_valid(z, z.IsSubset(a, b))
    assert check(z, a == z.FullSet(z.IntSort())) == "sat"


def test_formulas_as_numbers(z: ModuleType) -> None:
    flags = z.BoolVector("f", 4)
    m = model(z, z.Sum([z.If(own, 1, 0) for own in flags]) == 3, z.Not(flags[1]))
    assert [bool(m[own]) for own in flags] == [True, False, True, True]
    assert check(z, z.AtMost(*flags, 1), z.AtLeast(*flags, 2)) == "unsat"
    assert is_valid(z, z.PbEq([(flags[0], 2), (flags[1], -3)], -1) == z.And(flags[:2]))
    assert is_valid(z, z.Sum(flags) <= 4)


BINARY = ["add", "sub", "mul", "truediv", "mod", "lt", "le", "gt", "ge", "eq", "ne"]


def test_operators_have_the_values_of_z3() -> None:
    def values(z: ModuleType) -> list[str]:
        terms = []
        for a, b in itertools.product([-7, -1, 0, 3, 100], [-2, 1, 3, 9]):
            x, y, bits, more = z.IntVal(a), z.RealVal(b), z.BitVecVal(a, 8), z.BitVecVal(b, 8)
            for name in BINARY:
                apply = getattr(operator, name)
                terms += [apply(x, b), apply(a, z.IntVal(b)), apply(bits, b), apply(a, more)]
                terms += [] if name == "mod" else [apply(x, y), apply(y, 0.5)]
            for name in ["and_", "or_", "xor", "lshift", "rshift"]:
                terms += [getattr(operator, name)(bits, b), getattr(operator, name)(a, more)]
            names = "ULE ULT UGE UGT UDiv URem SRem LShR Concat RotateLeft RotateRight"
            terms += [getattr(z, name)(bits, more) for name in names.split()]
            terms += [-bits, ~bits, z.Extract(5, 2, bits), z.SignExt(3, bits), z.ZeroExt(3, bits)]
            terms += [z.BV2Int(bits), z.BV2Int(bits, True), z.Int2BV(x, 5), z.RepeatBitVec(2, bits)]
            terms += [z.ToInt(x / y), z.IsInt(x / y), z.Abs(x), x**2, z.Product(x, x, 2)]
        return [str(z.simplify(term)) for term in terms]

    assert values(potens) == values(z3)


def test_optimize(z: ModuleType) -> None:
    x, y = z.Ints("x y")
    best = z.Optimize()
    best.add(x + y <= 10, x <= 7, y >= -3)
    first, second = best.maximize(x), best.minimize(y - x)
    assert best.check() == z.sat
    assert (first.value().as_long(), second.value().as_long()) == (7, -10)
    assert best.model()[y].as_long() == -3
    best.push()
    best.add(x < 0)
    assert best.check() == z.sat and best.upper(first).as_long() == -1
    best.pop()
    assert best.check() == z.sat and best.model()[x].as_long() == 7


def test_soft_and_unbounded_objectives(z: ModuleType) -> None:
    p, q = z.Bools("p q")
    best = z.Optimize()
    best.add(z.Not(z.And(p, q)))
    best.add_soft(p, 2)
    cost = best.add_soft(q, 3)
    assert best.check() == z.sat
    assert cost.value().as_long() == 2 and z.is_true(best.model()[q])
    best, r = z.Optimize(), z.Real("r")
    best.add(r < 4)
    strict, free = best.maximize(r), z.Optimize()
    endless = free.maximize(z.Int("x"))
    assert (best.check(), free.check()) == (z.sat, z.sat)
    assert (str(strict.value()), str(endless.value())) == ("4 + -1*epsilon", "oo")


def test_box_and_pareto(z: ModuleType) -> None:
    x, y = z.Ints("x y")
    best = z.Optimize()
    best.add(x >= 0, y >= 0, x <= 3, y <= 3, x + y <= 4)
    objectives = [best.maximize(x), best.maximize(y)]
    best.set(priority="box")
    assert best.check() == z.sat
    assert [objective.value().as_long() for objective in objectives] == [3, 3]
    best = z.Optimize()
    best.add(x >= 0, y >= 0, x <= 3, y <= 3, x + y <= 4)
    best.maximize(x)
    best.maximize(y)
    best.set(priority="pareto")
    front = []
    while len(front) < 5 and best.check() == z.sat:
        front.append((best.model()[x].as_long(), best.model()[y].as_long()))
    assert sorted(front) == [(1, 3), (2, 2), (3, 1)]


def test_soft_assertions_in_a_script(z: ModuleType) -> None:
    best = z.Optimize()
    best.from_string(
        "(declare-const k Int) (assert-soft (> k 2) :weight 2 :id g)"
        "(assert-soft (= k 2) :weight 2.5 :id g)"
    )
    assert best.check() == z.sat
    assert best.model()[z.Int("k")].as_long() == 2


def test_an_earlier_objective_without_an_optimum_still_counts_for_more(z: ModuleType) -> None:
    x, y, w = z.Reals("x y w")
    best = z.Optimize()
    best.add(x >= 0, x < 1, x + y <= 3, w <= 2 * x)
    objectives = [best.maximize(term) for term in (x, y, w)]
    assert best.check() == z.sat
    values = [str(objective.value()) for objective in objectives]
    assert values == ["1 + -1*epsilon", "2 + epsilon", "2 + -2*epsilon"]

    n, m = z.Ints("n m")
    best = z.Optimize()
    best.add(n >= 0, m <= 7, z.Implies(n > 10, m <= 2))
    objectives = [best.maximize(n), best.maximize(m)]
    assert best.check() == z.sat
    assert [str(objective.value()) for objective in objectives] == ["oo", "2"]


def test_solve_and_prove(z: ModuleType, capsys: pytest.CaptureFixture[str]) -> None:
    x = z.Int("x")
    z.solve(x > 1, x < 3)
    z.solve(x > 1, x < 2)
    z.prove(x + 1 > x)
    z.prove(x != 4)
    assert capsys.readouterr().out == "[x = 2]\nno solution\nproved\ncounterexample\n[x = 4]\n"


SCRIPT = """
(declare-datatypes ((Reply 0)) (((no) (yes (amount Int)))))
(declare-const x Int)
(declare-const |a reply| Reply)
(define-fun twice ((n Int)) Int (* 2 n)) ; a comment (
(assert (= |a reply| (yes (twice x))))
(assert (> (amount |a reply|) 7))
(check-sat)
"""


def test_scripts_share_their_names_with_python(z: ModuleType, tmp_path: Path) -> None:
    (tmp_path / "own.smt2").write_text(SCRIPT)
    x = z.Int("x")
    from_string, from_file = z.Solver(), z.Solver()
    from_string.from_string(SCRIPT)
    from_file.from_file(str(tmp_path / "own.smt2"))
    for solver in (from_string, from_file):
        assert solver.check(x < 4) == z.unsat
        assert solver.check(x < 5) == z.sat and solver.model()[x].as_long() == 4
    assert check(z, z.parse_smt2_string("(assert (< x 0))", decls={"x": x}), x > 0) == "unsat"


@pytest.mark.parametrize("reader", [z3, potens], ids=["z3", "potens"])
def test_each_reads_what_the_other_writes(z: ModuleType, reader: ModuleType) -> None:
    colour, (red, _) = z.EnumSort("Shade", ["dark", "light"])
    paint = z.Array("paint of", z.IntSort(), colour)
    x, bits = z.Int("x"), z.BitVec("bits", 3)
    for last, answer in [(2, "sat"), (1, "unsat")]:
        solver, other = z.Solver(), reader.Solver()
        solver.add(z.ForAll(x, z.Implies(x <= 1, paint[x] == red)), paint[last] != red, bits > 2)
        other.from_string(solver.to_smt2())
        assert str(other.check()) == answer
