"""Constants, connectives, arithmetic and quantifiers."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

from ._ast import (
    BOOL,
    DISTINCT,
    IF,
    INT,
    REAL,
    TO_REAL,
    ArithRef,
    ArithSortRef,
    Binder,
    BoolRef,
    BoolSortRef,
    ExprRef,
    FuncDeclRef,
    SortRef,
    alike,
    apply,
    describe,
    flat,
    function,
    interned,
    operator,
    require_sort,
    term_of,
)
from ._bits import BitVecSort, BitVecSortRef
from ._names import Command
from ._native import PotensException, decimal

_fresh = itertools.count()


def BoolSort() -> BoolSortRef:
    """The sort of formulas."""
    return BOOL


def IntSort() -> ArithSortRef:
    """The integers."""
    return INT


def RealSort() -> ArithSortRef:
    """The reals."""
    return REAL


def DeclareSort(name: str) -> SortRef:
    """A sort of any size from 1 up. It is finite if `Count` or `SumOver` ranges over it."""

    def make() -> SortRef:
        command = Command()
        sort = SortRef(name, command=command)
        command.pieces = ["(declare-sort ", sort, " 0)"]
        return sort

    return interned(("sort", name), make)


def Function(name: str | int, *signature: Any) -> FuncDeclRef:
    """A function from all of `signature` but the last sort, to that one."""
    sorts = tuple(flat(signature))
    if not sorts or not isinstance(name, (str, int)):
        raise PotensException("a function takes a name and at least one sort")
    for sort in sorts:
        require_sort(sort)
    text = name if isinstance(name, str) else f"k!{name}"
    return interned(("function", text, sorts), lambda: function(text, sorts[:-1], sorts[-1]))


def Const(name: str | int, sort: SortRef) -> Any:
    """A constant. The same name and sort give the same one."""
    return apply(Function(name, sort), sort)


def FreshConst(sort: SortRef, prefix: str = "c") -> Any:
    """A constant that is no other."""
    return apply(function(f"{prefix}!{next(_fresh)}", (), sort), sort)


def Consts(names: str | Iterable[str], sort: SortRef) -> list[Any]:
    """A constant for each of `names`, which may be one string with spaces."""
    return [Const(name, sort) for name in (names.split() if isinstance(names, str) else names)]


def Bool(name: str | int) -> BoolRef:
    """A Boolean constant."""
    return BoolRef(Function(name, BOOL), BOOL, ())


def Bools(names: str | Iterable[str]) -> list[BoolRef]:
    """A Boolean constant for each name."""
    return Consts(names, BOOL)


def BoolVector(prefix: str, size: int) -> list[BoolRef]:
    """So many numbered Boolean constants."""
    return Consts((f"{prefix}__{place}" for place in range(size)), BOOL)


def FreshBool(prefix: str = "b") -> Any:
    """A Boolean constant that is no other."""
    return FreshConst(BOOL, prefix)


def Int(name: str | int) -> ArithRef:
    """An integer constant."""
    return ArithRef(Function(name, INT), INT, ())


def Ints(names: str | Iterable[str]) -> list[ArithRef]:
    """An integer constant for each name."""
    return Consts(names, INT)


def IntVector(prefix: str, size: int) -> list[ArithRef]:
    """So many numbered integer constants."""
    return Consts((f"{prefix}__{place}" for place in range(size)), INT)


def FreshInt(prefix: str = "x") -> Any:
    """An integer constant that is no other."""
    return FreshConst(INT, prefix)


def Real(name: str | int) -> ArithRef:
    """A real constant."""
    return ArithRef(Function(name, REAL), REAL, ())


def Reals(names: str | Iterable[str]) -> list[ArithRef]:
    """A real constant for each name."""
    return Consts(names, REAL)


def RealVector(prefix: str, size: int) -> list[ArithRef]:
    """So many numbered real constants."""
    return Consts((f"{prefix}__{place}" for place in range(size)), REAL)


def FreshReal(prefix: str = "x") -> Any:
    """A real constant that is no other."""
    return FreshConst(REAL, prefix)


def BoolVal(value: object) -> Any:
    """`True` or `False`."""
    return BOOL.cast(bool(value))


def IntVal(value: int | str) -> Any:
    """An integer literal."""
    return INT.cast(value)


def RealVal(value: Any) -> Any:
    """A real literal, from a number or from a string such as `"1/3"`."""
    return REAL.cast(value)


def Q(numerator: int, denominator: int) -> Any:
    """A fraction."""
    return REAL.cast(f"{numerator}/{denominator}")


RatVal = Q


def _connect(spelling: str, shown: str, formulas: Sequence[Any]) -> BoolRef:
    return BoolRef(operator(spelling, shown), BOOL, tuple(map(BOOL.cast, formulas)))


def And(*formulas: Any) -> BoolRef:
    """All of them."""
    parts = flat(formulas)
    return _connect("and", "And", parts) if parts else BoolVal(True)


def Or(*formulas: Any) -> BoolRef:
    """One of them."""
    parts = flat(formulas)
    return _connect("or", "Or", parts) if parts else BoolVal(False)


def Not(formula: Any) -> BoolRef:
    """Its negation."""
    return _connect("not", "Not", [formula])


def Implies(premise: Any, conclusion: Any) -> BoolRef:
    """If the one, then the other."""
    return _connect("=>", "Implies", [premise, conclusion])


def Xor(a: Any, b: Any) -> BoolRef:
    """Exactly one of the two."""
    return _connect("xor", "Xor", [a, b])


def If(condition: Any, then: Any, otherwise: Any) -> Any:
    """`then` if `condition` holds, and else `otherwise`."""
    a, b = alike((then, otherwise))
    return apply(IF, a._sort, BOOL.cast(condition), a, b)


def Distinct(*terms: Any) -> BoolRef:
    """No two are equal."""
    parts = flat(terms)
    return BoolRef(DISTINCT, BOOL, alike(parts)) if len(parts) > 1 else BoolVal(True)


def _fold(values: Sequence[Any], of_numbers: str, of_bits: str, neutral: int) -> Any:
    if not any(isinstance(value, ExprRef) for value in values):
        return sum(values) if neutral == 0 else math.prod(values)
    parts = alike(values, INT)
    sort = parts[0]._sort
    if not isinstance(sort, (ArithSortRef, BitVecSortRef)):
        raise PotensException(f"expected numbers or bit-vectors, found terms of sort {sort}")
    spelling = of_numbers if isinstance(sort, ArithSortRef) else of_bits
    return apply(operator(spelling, of_numbers), sort, *parts) if len(parts) > 1 else parts[0]


def Sum(*terms: Any) -> Any:
    """The sum of a list. For one over all values of a sort, see `SumOver`."""
    return _fold(flat(terms), "+", "bvadd", 0)


def Product(*terms: Any) -> Any:
    """The product of a list."""
    return _fold(flat(terms), "*", "bvmul", 1)


def Abs(number: Any) -> Any:
    """The absolute value."""
    return If(number > 0, number, -number)


def ToReal(integer: Any) -> ArithRef:
    """An integer as a real."""
    return ArithRef(TO_REAL, REAL, (INT.cast(integer),))


def ToInt(real: Any) -> ArithRef:
    """The floor."""
    return ArithRef(operator("to_int", "ToInt"), INT, (REAL.cast(real),))


def IsInt(real: Any) -> BoolRef:
    """Whether it is whole."""
    return BoolRef(operator("is_int", "IsInt"), BOOL, (REAL.cast(real),))


def _weigh(spelling: str, shown: str, weighted: Iterable[tuple[Any, int]], bound: int) -> BoolRef:
    pairs = list(weighted) or [(False, 1)]
    numbers = [bound, *(weight for _, weight in pairs)]
    if not all(isinstance(number, int) for number in numbers):
        raise PotensException(f"the weights and the bound of {shown} must be Python integers")
    text = f"(_ {spelling} {' '.join(map(decimal, numbers))})"
    head = interned(text, lambda: FuncDeclRef(spelling, (text,), shown))
    return BoolRef(head, BOOL, tuple(BOOL.cast(formula) for formula, _ in pairs))


def PbLe(weighted: Iterable[tuple[Any, int]], bound: int) -> BoolRef:
    """The weights of the true formulas add up to at most `bound`."""
    return _weigh("pble", "PbLe", weighted, bound)


def PbGe(weighted: Iterable[tuple[Any, int]], bound: int) -> BoolRef:
    """The weights of the true formulas add up to at least `bound`."""
    return _weigh("pbge", "PbGe", weighted, bound)


def PbEq(weighted: Iterable[tuple[Any, int]], bound: int) -> BoolRef:
    """The weights of the true formulas add up to `bound`."""
    return _weigh("pbeq", "PbEq", weighted, bound)


def AtMost(*formulas_then_bound: Any) -> BoolRef:
    """At most so many of the formulas hold."""
    *formulas, bound = flat(formulas_then_bound)
    return PbLe(((formula, 1) for formula in formulas), bound)


def AtLeast(*formulas_then_bound: Any) -> BoolRef:
    """At least so many of the formulas hold."""
    *formulas, bound = flat(formulas_then_bound)
    return PbGe(((formula, 1) for formula in formulas), bound)


def variables_of(constants: Any) -> tuple[FuncDeclRef, ...]:
    """What a binder binds, given a constant or a list of them."""
    listed = flat((constants,))
    for constant in listed:
        if not isinstance(constant, ExprRef) or constant._args or not constant._head._is_free():
            raise PotensException(f"only a constant can be bound, found {describe(constant)}")
    if not listed:
        raise PotensException("a binder takes at least one constant")
    return tuple(dict.fromkeys(constant._head for constant in listed))


def binder(word: str, shown: str, variables: tuple[FuncDeclRef, ...]) -> Binder:
    """The head of a term that binds `variables`."""

    def make() -> Binder:
        head = Binder(word, (word,), shown)
        head._variables = variables
        return head

    return interned((word, variables), make)


def MultiPattern(*terms: Any) -> ExprRef:
    """A pattern of several terms, which all have to match."""
    return ExprRef(PATTERN, BOOL, tuple(map(term_of, flat(terms))))


class QuantifierRef(BoolRef):
    """A `ForAll` or an `Exists`."""

    __slots__ = ()

    def is_forall(self) -> bool:
        """Whether it is universal."""
        return self._head._name == "forall"

    def is_exists(self) -> bool:
        """Whether it is existential."""
        return self._head._name == "exists"

    def body(self) -> Any:
        """Its body, in which its variables are the constants that it was given."""
        return self._args[0]


def _quantify(word: str, shown: str, constants: Any, body: Any, patterns: Any) -> QuantifierRef:
    listed = (own if term_of(own)._head is PATTERN else MultiPattern(own) for own in patterns)
    head = binder(word, shown, variables_of(constants))
    return QuantifierRef(head, BOOL, (BOOL.cast(body), *listed))


def ForAll(constants: Any, body: Any, *, patterns: Sequence[Any] = (), **hints: Any) -> Any:
    """`body` holds for all values of `constants`. Z3's other hints are ignored."""
    return _quantify("forall", "ForAll", constants, body, patterns)


def Exists(constants: Any, body: Any, *, patterns: Sequence[Any] = (), **hints: Any) -> Any:
    """`body` holds for some values of `constants`. Z3's other hints are ignored."""
    return _quantify("exists", "Exists", constants, body, patterns)


PATTERN = FuncDeclRef("pattern", ("",), "MultiPattern")


def BitVec(name: str | int, width: int | BitVecSortRef) -> Any:
    """A bit-vector constant."""
    return Const(name, BitVecSort(width))


def BitVecs(names: str | Iterable[str], width: int | BitVecSortRef) -> list[Any]:
    """A bit-vector constant for each name."""
    return Consts(names, BitVecSort(width))
