"""What Z3Py lacks: counts, sums over a sort, sizes and bags."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ._arrays import Lambda, require_set
from ._ast import (
    BOOL,
    INT,
    ArithRef,
    ArithSortRef,
    BoolRef,
    ExprRef,
    FuncDeclRef,
    SortRef,
    alike,
    apply,
    describe,
    interned,
    operator,
    require_sort,
    term_of,
)
from ._bits import BitVecSortRef
from ._finite_sets import FiniteSetRef
from ._logic import Const, binder, variables_of
from ._native import PotensException

COUNT = operator("set.card", "Count")
SUM = operator("set.sum", "SumOver")
# The sort of a comprehension, which stands only under a count or a sum.
_COMPREHENSION = SortRef("Set")


def _where(constant: Any, condition: Any) -> ExprRef:
    variables = variables_of(constant)
    if len(variables) > 1:
        raise PotensException("a count or a sum ranges over one constant; nest them for more")
    head = binder("set.comprehension", "Where", variables)
    return ExprRef(head, _COMPREHENSION, (BOOL.cast(condition),))


def Count(constant: Any, condition: Any = True) -> ArithRef:
    """For how many values of `constant` the condition holds. Undefined if infinitely many."""
    return ArithRef(COUNT, INT, (_where(constant, condition),))


def SumOver(constant: Any, term: Any, where: Any = True) -> Any:
    """`term`, added up over the values of `constant` at which `where` holds.

    It is undefined if infinitely many of the terms are not 0. A sum of bit-vectors wraps round.
    """
    (amount,) = alike([term], INT)
    if not isinstance(amount._sort, ArithSortRef | BitVecSortRef):
        raise PotensException(f"SumOver adds numbers or bit-vectors, found {describe(amount)}")
    return apply(SUM, amount._sort, Lambda(constant, amount), _where(constant, where))


def Card(collection: Any) -> ArithRef:
    """The size of a set or a bag. That of an infinite set is undefined: see `IsFinite`."""
    if isinstance(collection, BagRef):
        return ArithRef(operator("bag.card", "Card"), INT, (collection,))
    return ArithRef(operator("set.card", "Card"), INT, (_any_set(collection),))


def IsFinite(members: Any) -> BoolRef:
    """Whether the set has finitely many members."""
    return BoolRef(operator("set.is_finite", "IsFinite"), BOOL, (_any_set(members),))


def _any_set(value: Any) -> ExprRef:
    return value if isinstance(value, FiniteSetRef) else require_set(value)


class BagRef(ExprRef):
    """A bag: finitely many members, each a natural number of times. `bag[x]` is that number."""

    __slots__ = ()
    _sort: BagSortRef

    def __getitem__(self, element: Any) -> ArithRef:
        return BagCount(element, self)

    __iter__ = None

    def __add__(self, other: Any) -> BagRef:
        return BagSum(self, other)

    def __sub__(self, other: Any) -> BagRef:
        return BagDifference(self, other)

    def __or__(self, other: Any) -> BagRef:
        return BagUnion(self, other)

    def __and__(self, other: Any) -> BagRef:
        return BagIntersect(self, other)

    def __le__(self, other: Any) -> BoolRef:
        return IsSubbag(self, other)

    def __ge__(self, other: Any) -> BoolRef:
        return IsSubbag(other, self)


class BagSortRef(SortRef):
    """The bags of one sort."""

    __slots__ = ("_element",)
    _term_type = BagRef

    def __init__(self, element: SortRef) -> None:
        super().__init__(f"Bag({element})", ("(Bag ", element, ")"))
        self._element = element

    def domain(self) -> SortRef:
        """The sort of the members."""
        return self._element


def BagSort(element: SortRef) -> BagSortRef:
    """The bags of `element`."""
    require_sort(element)
    return interned(("bag", element), lambda: BagSortRef(element))


def Bag(name: str | int, element: SortRef) -> Any:
    """A bag constant."""
    return Const(name, BagSort(element))


def EmptyBag(element: SortRef) -> BagRef:
    """The bag with no members."""
    sort = BagSort(element)
    pieces = ("(as bag.empty ", sort, ")")
    head = interned(pieces, lambda: FuncDeclRef("bag.empty", pieces, f"EmptyBag({element})"))
    return BagRef(head, sort, ())


def BagOf(element: Any, times: Any = 1) -> BagRef:
    """The bag that has one member so many times. It is empty unless `times` is positive."""
    member = term_of(element)
    return BagRef(operator("bag", "BagOf"), BagSort(member._sort), (member, INT.cast(times)))


def _bags(values: Sequence[Any]) -> tuple[BagRef, ...]:
    for value in values:
        if not isinstance(value, BagRef):
            raise PotensException(f"expected a bag, found {describe(value)}")
    return alike(values)


def BagCount(element: Any, bag: Any) -> ArithRef:
    """How often the bag has it."""
    member = _bags([bag])[0]._sort.domain().cast(element)
    return ArithRef(operator("bag.count", "BagCount"), INT, (member, bag))


def _combine(spelling: str, shown: str, a: Any, b: Any) -> BagRef:
    parts = _bags([a, b])
    return BagRef(operator(spelling, shown), parts[0]._sort, parts)


def BagSum(a: Any, b: Any) -> BagRef:
    """Each member as often as in both together: `a + b`."""
    return _combine("bag.union_disjoint", "BagSum", a, b)


def BagUnion(a: Any, b: Any) -> BagRef:
    """Each member as often as in the one that has it more: `a | b`."""
    return _combine("bag.union_max", "BagUnion", a, b)


def BagIntersect(a: Any, b: Any) -> BagRef:
    """Each member as often as in the one that has it less: `a & b`."""
    return _combine("bag.inter_min", "BagIntersect", a, b)


def BagDifference(a: Any, b: Any) -> BagRef:
    """Each member as many times more often as it is in `a`: `a - b`."""
    return _combine("bag.difference_subtract", "BagDifference", a, b)


def IsSubbag(a: Any, b: Any) -> BoolRef:
    """Whether no member is in `a` more often than in `b`: `a <= b`."""
    return BoolRef(operator("bag.subbag", "IsSubbag"), BOOL, _bags([a, b]))
