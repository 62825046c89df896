"""Threads, signals, misuse and large inputs: the interpreter has to live through all of them."""

import json
import shlex
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path

import pytest

from potens import *

x, p, bits = Int("x"), Bool("p"), BitVec("bits", 8)
node = Const("node", DeclareSort("Node"))
cells = Array("cells", IntSort(), BoolSort())


def factoring() -> BoolRef:
    """A formula that takes far longer than any test."""
    a, b = BitVecs("a b", 128)
    return And(a * b == (2**61 - 1) * (2**64 - 59), a > 1, b > 1, a < 2**64, b < 2**64)


def test_another_thread_runs_during_a_check_and_can_end_it() -> None:
    solver, results = Solver(), []
    thread = threading.Thread(target=lambda: results.append(solver.check(factoring())))
    thread.start()
    while thread.is_alive():
        solver.interrupt()
        thread.join(0.05)
    assert results == [unknown] and solver.reason_unknown() == "interrupted"
    assert solver.check(x > 0) == sat


def test_ctrl_c_ends_a_check_and_loses_nothing() -> None:
    solver = Solver()
    solver.add(x == 3)
    solver.push()
    solver.add(factoring())
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        solver.check()
    solver.pop()
    assert solver.check() == sat and solver.model()[x].as_long() == 3


def slow_to_read() -> BoolRef:
    """It is written out pair by pair, as millions of terms."""
    bound = Int("bound")
    return Exists([bound], Distinct(bound, *(Int(f"v{place}") for place in range(2999))))


def test_a_timeout_ends_reading_and_loses_nothing() -> None:
    solver = Solver()
    solver.set(timeout=1)
    solver.add(x == 3)
    solver.push()
    solver.add(slow_to_read())
    assert solver.check() == unknown and solver.reason_unknown() == "timeout"
    solver.pop()
    solver.set(timeout=0)
    assert solver.check() == sat and solver.model()[x].as_long() == 3


def test_ctrl_c_ends_the_reading_of_a_script() -> None:
    steps = "".join(f"(define-fun f{n + 1} ((x Int)) Int (f{n} (f{n} x)))" for n in range(30))
    threading.Timer(0.1, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt) as raised:
        Solver().from_string("(declare-fun f0 (Int) Int)" + steps)
    # Reading to the end would have failed first, at the most terms that a script may have.
    assert raised.value.__context__ is None


@pytest.mark.parametrize(
    ("misuse", "words"),
    [
        (lambda: x + bits, ["Int", "BitVec(8)"]),
        (lambda: bits + BitVec("wide", 16), ["BitVec(8)", "BitVec(16)"]),
        (lambda: x == node, ["Int", "Node"]),
        (lambda: And(p, x), ["Bool", "Int"]),
        (lambda: If(p, x, node), ["Int", "Node"]),
        (lambda: cells[node], ["Int", "Node"]),
        (lambda: Store(cells, 1, x), ["Bool", "Int"]),
        (lambda: Function("f", IntSort(), IntSort())(1, 2), ["Int", "2 arguments"]),
        (lambda: Solver().add(x), ["Bool", "Int"]),
        (lambda: Solver().add("x > 0"), ["Bool", "str"]),
        (lambda: Count(node, x), ["Bool", "Int"]),
        (lambda: Count(x + 1, p), ["constant", "Int"]),
        (lambda: SumOver(x, node), ["numbers or bit-vectors", "Node"]),
        (lambda: Card(x), ["set", "Int"]),
        (lambda: bool(x > 0), ["Bool", "truth value"]),
        (lambda: node + 1, ["Node"]),
        (lambda: cells < cells, ["Array(Int, Bool)"]),
        (lambda: Extract(9, 0, bits), ["BitVec(8)"]),
        (lambda: BitVec("none", 0), ["BitVec"]),
        (lambda: Solver().pop(), ["scopes"]),
        (lambda: Solver().model(), ["no model"]),
        (lambda: Solver().from_string("\n(assert (+ 1 true))"), ["line 2", "Int", "Bool"]),
        (lambda: Solver().from_file("no such file"), ["no such file"]),
        (lambda: Datatype("Void").create(), ["Void", "no value"]),
    ],
)
def test_a_misuse_names_its_cause(misuse: Callable[[], object], words: list[str]) -> None:
    with pytest.raises(Z3Exception) as error:
        misuse()
    assert all(word in str(error.value) for word in words), error.value


def test_what_is_not_supported_is_unknown() -> None:
    solver = Solver()
    assert solver.check(Real("root") * Real("root") == 2) == unknown
    assert "unsupported" in solver.reason_unknown()
    assert solver.check(x == 7) == sat


@pytest.mark.parametrize("number", [2**64, -(3**20_000), 10**150_000], ids=["65", "neg", "huge"])
def test_integers_of_any_size(number: int) -> None:
    solver = Solver()
    solver.add(x + 1 == number)
    assert solver.check() == sat
    assert solver.model()[x].as_long() == number - 1


def test_deep_and_shared_terms() -> None:
    deep = doubled = x
    for _ in range(100_000):
        deep = deep + 1
    for _ in range(200):
        doubled = doubled + doubled
    solver = Solver()
    solver.add(deep == 100_001)
    assert solver.check() == sat
    assert solver.model().eval(doubled).as_long() == 2**200
    assert len(str(deep)) < 10_000 and len(str(doubled)) < 100_000


def test_any_name_will_do() -> None:
    names = ["and", "a|b", "a_b", "", "1", "set.card", "@t1", "é ü", "x\n", "let", "x!0", "#x0"]
    constants, solver = [Int(name) for name in names], Solver()
    solver.add([own == place for place, own in enumerate(constants)], Bool("and"))
    assert solver.check() == sat
    assert [solver.model()[own].as_long() for own in constants] == list(range(len(names)))


def test_the_command_is_installed() -> None:
    command = Path(sys.executable).with_name("potens")
    script = "(declare-const x Int) (assert (< x x)) (check-sat)"
    done = subprocess.run([command], input=script, capture_output=True, text=True, check=True)
    assert done.stdout == "unsat\n"
    assert subprocess.run([command, "no such file"], capture_output=True).returncode == 1


@pytest.mark.parametrize(
    "program",
    [[sys.executable, "-m", "potens"], [str(Path(sys.executable).with_name("potens"))]],
    ids=["module", "script"],
)
def test_setup_writes_a_command_that_runs(program: list[str], tmp_path: Path) -> None:
    subprocess.run([*program, "setup", "why3", "prover"], cwd=tmp_path, check=True)
    lines = (tmp_path / "prover/potens.conf").read_text().splitlines()
    command = json.loads(dict(line.split(" = ") for line in lines[1:])["command"])
    (tmp_path / "goal.smt2").write_text("(assert false) (check-sat)")
    words = shlex.split(command.replace("%t", "5").replace("%f", "goal.smt2"))
    assert subprocess.check_output(words, cwd=tmp_path, text=True) == "unsat\n"


def test_the_stub_is_true_to_the_native_module(tmp_path: Path) -> None:
    subprocess.run(
        [sys.executable, "-m", "mypy.stubtest", "potens._native"], cwd=tmp_path, check=True
    )
