"""Z3Py's finite sets. Unlike a set of `SetSort`, each has a size."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ._arrays import ArrayRef
from ._ast import (
    BOOL,
    INT,
    ArithRef,
    BoolRef,
    ExprRef,
    FuncDeclRef,
    SortRef,
    alike,
    describe,
    interned,
    operator,
    require_sort,
    term_of,
)
from ._native import PotensException


class FiniteSetRef(ExprRef):
    """A finite set. It has the operators `|`, `&` and `-`."""

    __slots__ = ()
    _sort: FiniteSetSortRef

    def __or__(self, other: Any) -> FiniteSetRef:
        return FiniteSetUnion(self, other)

    def __and__(self, other: Any) -> FiniteSetRef:
        return FiniteSetIntersect(self, other)

    def __sub__(self, other: Any) -> FiniteSetRef:
        return FiniteSetDifference(self, other)


class FiniteSetSortRef(SortRef):
    """The finite sets of one sort."""

    __slots__ = ("_element",)
    _term_type = FiniteSetRef

    def __init__(self, element: SortRef) -> None:
        super().__init__(f"FiniteSet({element})", ("(FiniteSet ", element, ")"))
        self._element = element

    def element_sort(self) -> SortRef:
        """The sort of the members."""
        return self._element


def FiniteSetSort(element: SortRef) -> FiniteSetSortRef:
    """The finite sets of `element`."""
    require_sort(element)
    return interned(("finite set", element), lambda: FiniteSetSortRef(element))


def is_finite_set(value: object) -> bool:
    """Whether it is a term of a `FiniteSetSort`."""
    return isinstance(value, FiniteSetRef)


def is_finite_set_sort(value: object) -> bool:
    """Whether it is a `FiniteSetSort`."""
    return isinstance(value, FiniteSetSortRef)


def _sets(values: Sequence[Any]) -> tuple[FiniteSetRef, ...]:
    for value in values:
        if not is_finite_set(value):
            raise PotensException(f"expected a finite set, found {describe(value)}")
    return alike(values)


def FiniteSetEmpty(sort: SortRef) -> FiniteSetRef:
    """The set of this `FiniteSetSort` that has no members."""
    if not is_finite_set_sort(sort):
        raise PotensException(f"expected a sort of finite sets, found {describe(sort)}")
    pieces = ("(as set.empty ", sort, ")")
    head = interned(pieces, lambda: FuncDeclRef("set.empty", pieces, f"FiniteSetEmpty({sort})"))
    return FiniteSetRef(head, sort, ())


def Singleton(element: Any) -> FiniteSetRef:
    """The finite set of just `element`."""
    member = term_of(element)
    head = operator("set.singleton", "Singleton")
    return FiniteSetRef(head, FiniteSetSort(member._sort), (member,))


def FiniteSetRange(low: Any, high: Any) -> FiniteSetRef:
    """The integers from `low` to `high`, with both ends."""
    ends = (INT.cast(low), INT.cast(high))
    return FiniteSetRef(operator("set.range", "FiniteSetRange"), FiniteSetSort(INT), ends)


def _combine(spelling: str, shown: str, a: Any, b: Any) -> FiniteSetRef:
    parts = _sets([a, b])
    return FiniteSetRef(operator(spelling, shown), parts[0]._sort, parts)


def FiniteSetUnion(a: Any, b: Any) -> FiniteSetRef:
    """What is in one of them: `a | b`."""
    return _combine("set.union", "FiniteSetUnion", a, b)


def FiniteSetIntersect(a: Any, b: Any) -> FiniteSetRef:
    """What is in both: `a & b`."""
    return _combine("set.intersect", "FiniteSetIntersect", a, b)


def FiniteSetDifference(a: Any, b: Any) -> FiniteSetRef:
    """What is in `a` and not in `b`: `a - b`."""
    return _combine("set.difference", "FiniteSetDifference", a, b)


def FiniteSetMember(element: Any, members: Any) -> BoolRef:
    """Whether the finite set has it."""
    member = _sets([members])[0]._sort.element_sort().cast(element)
    return BoolRef(operator("set.in", "FiniteSetMember"), BOOL, (member, members))


In = FiniteSetMember


def FiniteSetSubset(a: Any, b: Any) -> BoolRef:
    """Whether all members of `a` are in `b`."""
    return BoolRef(operator("set.subset", "FiniteSetSubset"), BOOL, _sets([a, b]))


def FiniteSetSize(members: Any) -> ArithRef:
    """How many members it has."""
    return ArithRef(operator("set.size", "FiniteSetSize"), INT, _sets([members]))


def _function_on(members: Any, function: Any) -> ArrayRef:
    element = _sets([members])[0]._sort.element_sort()
    if not isinstance(function, ArrayRef) or function.domain() is not element:
        raise PotensException(f"expected an array over {element}, found {describe(function)}")
    return function


def FiniteSetMap(function: Any, members: Any) -> FiniteSetRef:
    """The image of a finite set under `function`, which is an array or a `Lambda`."""
    sort = FiniteSetSort(_function_on(members, function).range())
    return FiniteSetRef(operator("set.map", "FiniteSetMap"), sort, (function, members))


def FiniteSetFilter(test: Any, members: Any) -> FiniteSetRef:
    """The members that pass `test`, which is an array or a `Lambda` of Booleans."""
    if _function_on(members, test).range() is not BOOL:
        raise PotensException(f"expected an array of Booleans, found {describe(test)}")
    return FiniteSetRef(operator("set.filter", "FiniteSetFilter"), members._sort, (test, members))
