"""Arrays, and sets, which as in Z3Py are arrays of Booleans."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ._ast import (
    BOOL,
    INT,
    BoolRef,
    ExprRef,
    FuncDeclRef,
    SortRef,
    alike,
    apply,
    describe,
    flat,
    interned,
    operator,
    require_sort,
    term_of,
)
from ._logic import Const, FreshConst, binder, variables_of
from ._native import PotensException


class ArrayRef(ExprRef):
    """An array or a set."""

    __slots__ = ()
    _sort: ArraySortRef

    def domain(self) -> SortRef:
        """The sort of its indices."""
        return self._sort.domain()

    def range(self) -> SortRef:
        """The sort of its cells."""
        return self._sort.range()

    def default(self) -> Any:
        """See `Default`."""
        return Default(self)

    def __getitem__(self, index: Any) -> Any:
        return Select(self, *index) if isinstance(index, tuple) else Select(self, index)

    # Python would otherwise read at 0, 1, 2 and so on for ever.
    __iter__ = None


class ArraySortRef(SortRef):
    """The arrays from one sort to another."""

    __slots__ = ("_cell", "_index")
    _term_type = ArrayRef

    def __init__(self, index: SortRef, cell: SortRef) -> None:
        super().__init__(f"Array({index}, {cell})", ("(Array ", index, " ", cell, ")"))
        self._index, self._cell = index, cell

    def domain(self) -> SortRef:
        """The sort of the indices."""
        return self._index

    def range(self) -> SortRef:
        """The sort of the cells."""
        return self._cell


def ArraySort(*signature: Any) -> Any:
    """The arrays from all sorts but the last, to that one. Several indices make nested arrays."""
    sorts = flat(signature)
    for sort in sorts:
        require_sort(sort)
    if len(sorts) < 2:
        raise PotensException("an array sort takes the sorts of its indices and of its cells")
    cell = ArraySort(*sorts[1:]) if len(sorts) > 2 else sorts[1]
    return interned(("array", sorts[0], cell), lambda: ArraySortRef(sorts[0], cell))


def Array(name: str | int, *signature: Any) -> Any:
    """An array constant."""
    return Const(name, ArraySort(*signature))


def _array(value: object) -> ArrayRef:
    if not isinstance(value, ArrayRef):
        raise PotensException(f"expected an array, found {describe(value)}")
    return value


def Select(array: Any, *indices: Any) -> Any:
    """A cell."""
    for index in indices:
        sort = _array(array)._sort
        array = apply(SELECT, sort.range(), array, sort.domain().cast(index))
    return array


def Store(array: Any, index: Any, *rest: Any) -> ArrayRef:
    """`array` with the last argument as its cell at the indices before that."""
    sort = _array(array)._sort
    if not rest:
        raise PotensException(f"a write to an array of sort {sort} takes an index and a cell")
    cell = Store(array[index], *rest) if len(rest) > 1 else sort.range().cast(rest[0])
    return ArrayRef(STORE, sort, (array, sort.domain().cast(index), cell))


Update = Store


def K(index: SortRef, cell: Any) -> ArrayRef:
    """The array with `cell` everywhere."""
    value = term_of(cell)
    sort = ArraySort(index, value._sort)
    pieces = ("(as const ", sort, ")")
    head = interned(pieces, lambda: FuncDeclRef("const", pieces, f"K({index}, "))
    return ArrayRef(head, sort, (value,))


def Default(array: Any) -> Any:
    """The cell of `array` at an index that nothing writes."""
    return apply(operator("default", "Default"), _array(array).range(), array)


def Lambda(constants: Any, body: Any) -> Any:
    """The array whose cell at each value of `constants` is `body`."""
    variables, cell = variables_of(constants), term_of(body)
    sort = ArraySort(*(variable.range() for variable in variables), cell._sort)
    return apply(binder("lambda", "Lambda", variables), sort, cell)


def Map(function: FuncDeclRef, *arrays: Any) -> Any:
    """`function` applied cell by cell. It may be an operator, as `(x + y).decl()` is."""
    parts = [_array(array) for array in flat(arrays)]
    if not parts or not isinstance(function, FuncDeclRef):
        raise PotensException(f"Map takes a function and arrays, found {describe(function)}")
    index = FreshConst(parts[0].domain(), "i")
    cells = [array[index] for array in parts]
    return Lambda(index, function(*cells) if function._range else _pointwise(function, cells))


def _pointwise(head: FuncDeclRef, cells: Sequence[ExprRef]) -> Any:
    """A built-in operator on `cells`. The solver has the last word on whether they fit."""
    if head._name == "if":
        return apply(head, cells[-1]._sort, BOOL.cast(cells[0]), *alike(cells[1:]))
    is_test = head._shown in ("==", "Distinct", "<", "<=", ">", ">=", "ULT", "ULE", "UGT", "UGE")
    args = alike(cells)
    return apply(head, BOOL if is_test else args[0]._sort, *args)


def SetSort(element: SortRef) -> Any:
    """The sets of `element`, finite or not."""
    return ArraySort(element, BOOL)


def require_set(value: object) -> ArrayRef:
    """`value`, which has to be a set."""
    if not isinstance(value, ArrayRef) or value.range() is not BOOL:
        raise PotensException(f"expected a set, found {describe(value)}")
    return value


def EmptySet(element: SortRef) -> ArrayRef:
    """The set with no members."""
    return K(element, False)


def FullSet(element: SortRef) -> ArrayRef:
    """The set of all values."""
    return K(element, True)


def _combine(spelling: str, shown: str, sets: Sequence[Any]) -> ArrayRef:
    parts = alike([require_set(own) for own in sets])
    return ArrayRef(operator(spelling, shown), parts[0]._sort, parts)


def SetUnion(*sets: Any) -> ArrayRef:
    """What is in one of them."""
    return _combine("union", "SetUnion", flat(sets))


def SetIntersect(*sets: Any) -> ArrayRef:
    """What is in all of them."""
    return _combine("intersection", "SetIntersect", flat(sets))


def SetDifference(a: Any, b: Any) -> ArrayRef:
    """What is in `a` and not in `b`."""
    return _combine("setminus", "SetDifference", [a, b])


def SetComplement(members: Any) -> ArrayRef:
    """All other values."""
    return _combine("complement", "SetComplement", [members])


def SetAdd(members: Any, element: Any) -> ArrayRef:
    """The set with one more member."""
    return Store(require_set(members), element, True)


def SetDel(members: Any, element: Any) -> ArrayRef:
    """The set without one member."""
    return Store(require_set(members), element, False)


def IsMember(element: Any, members: Any) -> Any:
    """Whether the set has it."""
    return Select(require_set(members), element)


def IsSubset(a: Any, b: Any) -> BoolRef:
    """Whether all members of `a` are in `b`."""
    return BoolRef(operator("subset", "IsSubset"), BOOL, alike([require_set(a), require_set(b)]))


def SetHasSize(members: Any, size: Any) -> BoolRef:
    """Whether the set is finite, and has so many members."""
    args = (require_set(members), INT.cast(size))
    return BoolRef(operator("set-has-size", "SetHasSize"), BOOL, args)


SELECT = operator("select", "[]")
STORE = operator("store", "Store")
