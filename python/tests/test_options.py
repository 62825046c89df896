"""An option that sets a limit or changes an answer is obeyed or raises."""

from typing import Any

import pytest
from test_interpreter import factoring

from potens import *


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("timeout", "50", "timeout"),
        ("SMT.TIMEOUT", 50, "timeout"),
        (":rlimit", 5, "effort limit"),
        ("max_conflicts", 5, "effort limit"),
    ],
)
def test_a_limit_is_obeyed_in_any_spelling(name: str, value: Any, reason: str) -> None:
    by_call, by_script = Solver(), Solver()
    by_call.set(name, value)
    by_script.from_string(f"(set-option :{name.lstrip(':')} {value})")
    for solver in (by_call, by_script):
        assert solver.check(factoring()) == unknown
        assert solver.reason_unknown() == reason


@pytest.mark.parametrize("priority", ["boxes", "fair"])
def test_no_check_answers_under_a_refused_priority(priority: str) -> None:
    best = Optimize()
    for set_priority in (
        lambda value: best.from_string(f"(set-option :opt.priority {value}) (assert true)"),
        lambda value: best.set(priority=value),
    ):
        with pytest.raises(Z3Exception, match="its value is lex"):
            set_priority(priority)
        with pytest.raises(Z3Exception, match="its value is lex"):
            best.check()
        set_priority("lex")
        assert best.check() == sat


def test_a_refused_default_holds_for_every_solver() -> None:
    try:
        with pytest.raises(Z3Exception, match="priority"):
            set_option("opt.priority", "fair")
        with pytest.raises(Z3Exception, match="priority"):
            Optimize().check()
    finally:
        set_param("opt.priority", "lex")
    assert Optimize().check() == sat


@pytest.mark.parametrize(
    "args", [("timeout",), ("timeout", 1.5), ("timout", 5), ("max_memory", 100), (1, 2)]
)
def test_a_limit_that_cannot_be_set_raises(args: tuple[Any, ...]) -> None:
    with pytest.raises(Z3Exception):
        Solver().set(*args)


def test_heuristics_are_passed_over() -> None:
    solver = Solver()
    solver.set("smt.arith.solver", 2, mbqi=False, random_seed=7, unsat_core=True)
    assert solver.check(Int("x") > 0) == sat
