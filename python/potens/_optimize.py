"""Objectives and soft constraints."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ._ast import INT, REAL, ArithRef, ExprRef, alike, describe, flat, term_of
from ._bits import BitVecRef, BV2Int
from ._logic import If, Sum
from ._model import read_number
from ._names import Names
from ._native import PotensException
from ._scribe import Scribe
from ._script import Script, Soft
from ._sexp import Sexp, parse, tokens, verbatim
from ._solver import CheckSatResult, Solver, unsat


def _read_bound(sexp: Sexp) -> Any:
    """A number, or an unbounded or strict one as Z3Py prints it."""
    words = set(tokens(sexp))
    if "oo" in words:
        return verbatim(sexp, INT, Names({}, {}), "oo" if sexp == "oo" else "-1*oo")
    if "epsilon" in words:
        step = "epsilon" if sexp[2] == "epsilon" else f"{read_number(sexp[2][1])}*epsilon"
        limit = read_number(sexp[1])
        return verbatim(sexp, REAL, Names({}, {}), f"{limit} + {step}" if limit else step)
    return (REAL if any("." in word for word in words) else INT).cast(read_number(sexp))


def _identities(goals: Iterable[tuple[object, object]]) -> list[tuple[object, int]]:
    """What tells `goals` from others. The `==` of a term would build an equation."""
    return [(kind, id(term)) for kind, term in goals]


class OptimizeObjective:
    """One objective, and how far the last check has taken it."""

    def __init__(self, direction: str, term: ExprRef | None, group: object = None) -> None:
        self._direction, self._term, self._group = direction, term, group
        self._costs: list[ExprRef] = []
        """For soft constraints, what breaking each costs."""
        self._bounds: tuple[Sexp, Sexp] | None = None

    def _goal(self) -> Any:
        return Sum(self._costs) if self._term is None else self._term

    def _parts(self) -> list[ExprRef]:
        return self._costs if self._term is None else [self._term]

    def _bound(self, side: int) -> Any:
        if self._bounds is None:
            raise PotensException("an objective has no value before a check that finds a model")
        return _read_bound(self._bounds[side])

    def lower(self) -> Any:
        """The optimum is at least this. That is the optimum, unless a limit ended the check."""
        return self._bound(0)

    def upper(self) -> Any:
        """The optimum is at most this."""
        return self._bound(1)

    def value(self) -> Any:
        """The optimum."""
        return self.upper() if self._direction == "maximize" else self.lower()


class Optimize(Solver):
    """A solver whose models are the best ones."""

    def __init__(self) -> None:
        super().__init__()
        self._objectives: list[OptimizeObjective] = []
        self._objective_marks: list[list[int]] = []
        self._sent_goals: list[tuple[str, ExprRef]] | None = None
        """Those that the session has, in a scope of their own."""

    def _aim(self, direction: str, term: Any) -> OptimizeObjective:
        number = BV2Int(term) if isinstance(term, BitVecRef) else alike([term], INT)[0]
        if not isinstance(number, ArithRef):
            raise PotensException(f"expected a number to {direction}, found {describe(number)}")
        self._objectives.append(OptimizeObjective(direction, number))
        return self._objectives[-1]

    def minimize(self, term: Any) -> OptimizeObjective:
        """Makes `term` as small as it gets."""
        return self._aim("minimize", term)

    def maximize(self, term: Any) -> OptimizeObjective:
        """Makes `term` as great as it gets."""
        return self._aim("maximize", term)

    def add_soft(self, formulas: Any, weight: Any = 1, id: object = None) -> OptimizeObjective:
        """Minimizes the weight of the broken constraints among those with the same `id`."""
        cost = INT._literal(weight)
        costs = [If(formula, 0, cost) for formula in flat((formulas,))]
        groups = [
            objective
            for objective in self._objectives
            if objective._term is None and objective._group == id
        ]
        if not groups:
            groups = [OptimizeObjective("minimize", None, id)]
            self._objectives += groups
        groups[0]._costs += costs
        return groups[0]

    def objectives(self) -> list[Any]:
        """The terms to minimize or maximize."""
        return [objective._goal() for objective in self._objectives]

    def lower(self, objective: OptimizeObjective) -> Any:
        """See `OptimizeObjective.lower`."""
        return objective.lower()

    def upper(self, objective: OptimizeObjective) -> Any:
        """See `OptimizeObjective.upper`."""
        return objective.upper()

    def push(self) -> None:
        """Opens a scope, also for the objectives."""
        super().push()
        self._objective_marks.append([len(objective._costs) for objective in self._objectives])

    def pop(self, num: int = 1) -> None:
        """Closes scopes."""
        super().pop(num)
        for _ in range(num):
            sizes = self._objective_marks.pop()
            del self._objectives[len(sizes) :]
            for objective, size in zip(self._objectives, sizes):
                del objective._costs[size:]

    def reset(self) -> None:
        """Forgets the assertions and the objectives."""
        super().reset()
        self._objectives, self._objective_marks = [], []

    def _take_script(self, text: str) -> Script:
        script = super()._take_script(text)
        for aim in script.objectives:
            if isinstance(aim, Soft):
                self.add_soft(aim.formula, aim.weight, aim.group)
            else:
                self._objectives.append(OptimizeObjective(*aim))
        return script

    def _write_objectives(self, scribe: Scribe) -> None:
        for objective in self._objectives:
            scribe.commands.append(
                f"({objective._direction} {scribe.term(term_of(objective._goal()))})"
            )

    def _written(self) -> Scribe:
        scribe = super()._written()
        self._write_objectives(scribe)
        return scribe

    def _write_changes(self) -> None:
        goals = [
            (objective._direction, part)
            for objective in self._objectives
            for part in objective._parts()
        ]
        sent = self._sent_goals
        is_same = sent is not None and _identities(sent) == _identities(goals)
        has_changed = self._sent < len(self._assertions) or self._kept < len(self._marks)
        # Under `box` and `pareto`, a check gives the next optimum only if nothing has come between.
        if is_same and not has_changed and self._open == self._kept + 1:
            return
        self._sent_goals = goals
        super()._write_changes()
        # The next change closes this scope.
        self._scribe.push()
        self._open += 1
        self._write_objectives(self._scribe)

    def check(self, *assumptions: Any) -> CheckSatResult:
        """Looks for the best model."""
        result = super().check(*assumptions)
        reply = [] if result == unsat else parse(self._session.run("(get-objectives)")[0])[0][1:]
        for objective, (_, bound) in zip(self._objectives, reply):
            objective._bounds = (bound[1], bound[2]) if bound[0] == "interval" else (bound, bound)
        return result
