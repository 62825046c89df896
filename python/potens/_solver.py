"""The solver. It keeps the assertions, and hands the changes to a session at each check."""

from __future__ import annotations

import html
import os
import re
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ._ast import BOOL, BoolRef, ExprRef, describe, flat, term_of
from ._logic import Bool, Implies, Not
from ._model import ModelRef
from ._names import Names
from ._native import PotensException, Session
from ._options import Options
from ._proofs import Proof, proof_of
from ._scribe import Scribe
from ._script import Script, read_file
from ._sexp import parse, text_of
from ._walk import free_symbols

_defaults = Options()


@dataclass(frozen=True, repr=False)
class CheckSatResult:
    """`sat`, `unsat` or `unknown`."""

    name: str

    def __repr__(self) -> str:
        return self.name


sat, unsat, unknown = map(CheckSatResult, ["sat", "unsat", "unknown"])


@dataclass(frozen=True, repr=False)
class Explanation:
    """An answer, for people. A notebook shows the text, and the plot of a model."""

    text: str
    svg: str | None

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.text)}</pre>{self.svg or ''}"


@dataclass(frozen=True)
class _Assertion:
    formula: BoolRef
    tracker: BoolRef | None = None

    def stated(self) -> BoolRef:
        return self.formula if self.tracker is None else Implies(self.tracker, self.formula)


def set_param(*args: Any, **keywords: Any) -> None:
    """Sets options for every solver, as `Solver.set` does for one."""
    _defaults.update(args, keywords)


set_option = set_param


class Solver:
    """A stack of assertions, and the outcome of the last check."""

    def __init__(self) -> None:
        self._options = Options()
        self._assertions: list[_Assertion] = []
        self._marks: list[int] = []
        self._script_names = Names({}, {})
        self._result: CheckSatResult | None = None
        self._lock = threading.Lock()
        self._assumed: dict[str, BoolRef] = {}
        self._model: ModelRef | None = None
        self._start_again()

    def _start_again(self) -> None:
        self._session, self._scribe = Session(), Scribe()
        # The session has the first `_sent` assertions, and `_open` scopes. Of those scopes,
        # the first `_kept` have not been closed since.
        self._sent = self._open = self._kept = 0
        self._trackers: list[tuple[int, BoolRef]] = []

    def set(self, *args: Any, **keywords: Any) -> None:
        """Sets `timeout`, in milliseconds, `rlimit`, `max_conflicts` or `priority`.

        Any other option that would change an answer or a limit raises, and so does each check until
        it is set back. Z3's heuristics are passed over.
        """
        self._options.update(args, keywords)

    def add(self, *formulas: Any) -> None:
        """Asserts formulas, or lists of them."""
        listed = [own for formula in formulas for own in flat((formula,))]
        self._assertions += [_Assertion(BOOL.cast(own)) for own in listed]

    append = insert = assert_exprs = add

    def __iadd__(self, formula: Any) -> Solver:
        self.add(formula)
        return self

    def assert_and_track(self, formula: Any, tracker: BoolRef | str) -> None:
        """Asserts `formula`, which a core names by the Boolean constant `tracker`."""
        name = Bool(tracker) if isinstance(tracker, str) else tracker
        if not isinstance(name, BoolRef) or name._args:
            raise PotensException(f"a tracker is a constant of sort Bool, found {describe(name)}")
        self._assertions.append(_Assertion(BOOL.cast(formula), name))

    def push(self) -> None:
        """Opens a scope."""
        self._marks.append(len(self._assertions))

    def pop(self, num: int = 1) -> None:
        """Closes scopes."""
        if not 0 <= num <= len(self._marks):
            raise PotensException(f"cannot pop {num} scopes: there are {len(self._marks)}")
        for _ in range(num):
            del self._assertions[self._marks.pop() :]
        self._kept = min(self._kept, len(self._marks))
        self._sent = min(self._sent, len(self._assertions))

    def num_scopes(self) -> int:
        """How many scopes are open."""
        return len(self._marks)

    def __enter__(self) -> Solver:
        self.push()
        return self

    def __exit__(self, *exception: object) -> None:
        self.pop()

    def reset(self) -> None:
        """Forgets the assertions."""
        self._assertions, self._marks, self._result = [], [], None
        self._script_names = Names({}, {})
        self._start_again()

    def assertions(self) -> list[BoolRef]:
        """What is asserted."""
        return [own.stated() for own in self._assertions]

    def __iter__(self) -> Iterator[BoolRef]:
        return iter(self.assertions())

    def __repr__(self) -> str:
        return str(self.assertions())

    def _take_script(self, text: str) -> Script:
        script = Script(text, self._script_names)
        self._options.update((), script.options)
        for formula, label in script.assertions:
            self.add(formula) if label is None else self.assert_and_track(formula, label)
        for known, new in zip(self._script_names, script.names):
            known.update(new)
        return script

    def from_string(self, text: str) -> None:
        """Adds the assertions of an SMT-LIB script. Those with a label are tracked."""
        self._take_script(text)

    def from_file(self, path: str | os.PathLike[str]) -> None:
        """Adds the assertions of an SMT-LIB file."""
        self.from_string(read_file(path))

    def _written(self) -> Scribe:
        scribe = Scribe()
        for own in self._assertions:
            scribe.add(own.formula)
        return scribe

    def sexpr(self) -> str:
        """The declarations and assertions in SMT-LIB."""
        return self._written().take() + "\n"

    def to_smt2(self) -> str:
        """A script with the same answer."""
        return self.sexpr() + "(check-sat)\n"

    def _write_changes(self) -> None:
        for _ in range(self._open - self._kept):
            self._scribe.pop()
        while self._trackers and self._trackers[-1][0] >= self._sent:
            self._trackers.pop()
        for mark in [*self._marks[self._kept :], None]:
            for place, own in enumerate(self._assertions[self._sent : mark], self._sent):
                self._scribe.add(own.stated())
                self._trackers += [] if own.tracker is None else [(place, own.tracker)]
                self._sent = place + 1
            if mark is not None:
                self._scribe.push()
        self._open = self._kept = len(self._marks)

    def _write_check(self, assumptions: list[BoolRef]) -> None:
        scribe = self._scribe
        assumed = [*(tracker for _, tracker in self._trackers), *assumptions]
        self._assumed = {scribe.term(own): own for own in assumed}
        scribe.commands.append(f"(check-sat-assuming ({' '.join(self._assumed)}))")

    def check(self, *assumptions: Any) -> CheckSatResult:
        """Decides the assertions together with `assumptions`, which may be any formulas.

        Other threads run meanwhile, and Ctrl-C raises `KeyboardInterrupt`.
        """
        assumed = [BOOL.cast(own) for own in flat(assumptions)]
        with self._lock:
            self._result = self._model = None
            try:
                if self._session.has_gap():
                    self._start_again()
                settings = self._options.settings(_defaults)
                self._session.limit_reading(settings.timeout())
                self._write_changes()
                self._scribe.commands += settings.commands()
                self._write_check(assumed)
                answer = self._session.run(self._scribe.take())[-1]
            except BaseException:
                # Some of the commands may not have been run.
                self._start_again()
                raise
            self._result = CheckSatResult(answer)
        return {sat: sat, unsat: unsat}.get(self._result, unknown)

    def interrupt(self) -> None:
        """Makes a check that is running in another thread answer `unknown`."""
        self._session.interrupt()

    def _require(self, result: CheckSatResult, what: str) -> None:
        if self._result != result:
            raise PotensException(f"there is no {what}: the last check did not answer {result}")

    def model(self) -> ModelRef:
        """The model of the last check."""
        self._require(sat, "model")
        if self._model is None:
            self._model = ModelRef(self._session, self._scribe)
        return self._model

    def unsat_core(self) -> list[BoolRef]:
        """Trackers and assumptions that contradict the other assertions."""
        if self._result != unsat:
            return []
        (core,) = parse(self._session.run("(get-unsat-assumptions)")[0])
        texts = set(map(text_of, core))
        return [own for text, own in self._assumed.items() if text_of(parse(text)[0]) in texts]

    def proof(self) -> Proof:
        """A proof that the assertions and the assumptions of the last check cannot all hold.

        It solves them again, as a script of their own, and raises if it cannot justify every step.
        """
        self._require(unsat, "proof")
        scribe = Scribe()
        for formula in [*self.assertions(), *self._assumed.values()]:
            scribe.add(formula)
        return proof_of(scribe.take() + "\n(check-sat)\n", self._options.settings(_defaults))

    def reason_unknown(self) -> str:
        """Why the last check answered `unknown`."""
        if self._result != unknown:
            return ""
        ((_, reason),) = parse(self._session.run("(get-info :reason-unknown)")[0])
        # A line of the session is no line of the user's.
        return re.sub(r" at line \d+", "", str(reason).strip('"'))

    def statistics(self) -> dict[str, int]:
        """What the solver has done so far."""
        (words,) = parse(self._session.run("(get-info :all-statistics)")[0])
        return {name[1:]: int(amount) for name, amount in zip(words[::2], words[1::2])}

    def explain(self) -> Explanation:
        """The kinds of index in the model, or the assertions and counting facts behind `unsat`."""
        if self._result is None:
            raise PotensException("there is nothing to explain before a check")
        text, svg = self._session.explain()
        # A line of the session is no line of the user's.
        return Explanation(f"{self._result}\n" + re.sub(r"(?m)^  line \d+: ", "  ", text), svg)


def SolverFor(logic: str) -> Solver:
    """A solver. Potens picks its procedure from the formulas."""
    return Solver()


SimpleSolver = Solver


def solve(*formulas: Any, **options: Any) -> None:
    """Prints a model of `formulas`, or that there is none."""
    solver = Solver()
    solver.set(**options)
    solver.add(*formulas)
    result = solver.check()
    print(
        solver.model() if result == sat else "no solution" if result == unsat else "failed to solve"
    )


def prove(claim: Any, **options: Any) -> None:
    """Prints `proved`, or a counterexample."""
    solver = Solver()
    solver.set(**options)
    solver.add(Not(claim))
    result = solver.check()
    if result == sat:
        print(f"counterexample\n{solver.model()}")
    else:
        print("proved" if result == unsat else "failed to prove")


def simplify(term: Any, **options: Any) -> Any:
    """The value of a term without unknowns. Any other is given back as it is."""
    solver = Solver()
    solver.set(**options)
    given: ExprRef = term_of(term)
    if free_symbols(given):
        return given
    solver.check()
    return solver.model().eval(given)
