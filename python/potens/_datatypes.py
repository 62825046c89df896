"""Datatypes, enumerations and tuples. The same declaration gives the same sort."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

from ._ast import BOOL, ExprRef, FuncDeclRef, SortRef, describe, flat, interned
from ._names import Command, Piece
from ._native import PotensException


class Variant(NamedTuple):
    """What belongs to one constructor."""

    constructor: FuncDeclRef
    recognizer: FuncDeclRef
    accessors: list[FuncDeclRef]


class DatatypeRef(ExprRef):
    """A term of a datatype."""

    __slots__ = ()


class DatatypeSortRef(SortRef):
    """A datatype. Its constructors, its fields and its tests `is_...` are its attributes."""

    _term_type = DatatypeRef

    def __init__(self, name: str, command: Command) -> None:
        super().__init__(name, command=command)
        self._variants: list[Variant] = []

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"the datatype {self._name} has no constructor or field {name}")

    def num_constructors(self) -> int:
        """How many constructors it has."""
        return len(self._variants)

    def constructor(self, place: int) -> FuncDeclRef:
        """A constructor."""
        return self._variants[place].constructor

    def recognizer(self, place: int) -> FuncDeclRef:
        """The test for a constructor."""
        return self._variants[place].recognizer

    def accessor(self, place: int, field: int) -> FuncDeclRef:
        """The function that reads a field of a constructor."""
        return self._variants[place].accessors[field]


Field = tuple[str, "SortRef | Datatype"]


class Datatype:
    """A datatype that is being declared. Its own fields, and those of others, may refer to it."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.constructors: list[tuple[str, tuple[Field, ...]]] = []

    def declare(self, name: str, *fields: Field) -> None:
        """Adds a constructor, with a name and a sort for each field."""
        for field in fields:
            is_pair = isinstance(field, (tuple, list)) and len(field) == 2
            if not is_pair or not isinstance(field[1], (SortRef, Datatype)):
                raise PotensException(f"a field of {self.name} is a pair of a name and a sort")
        self.constructors.append((name, fields))

    def create(self) -> Any:
        """The sort."""
        return CreateDatatypes(self)[0]


def _function(name: str, domain: Sequence[SortRef], result: SortRef, owner: SortRef) -> FuncDeclRef:
    made = FuncDeclRef(name)
    made._domain, made._range, made._command = tuple(domain), result, owner._command
    return made


def _add_variant(
    sort: DatatypeSortRef, name: str, fields: list[tuple[str, SortRef]]
) -> list[Piece]:
    """Gives `sort` a constructor, and gives the pieces that declare it."""
    constructor = _function(name, [own for _, own in fields], sort, sort)
    accessors = [_function(field, [sort], own, sort) for field, own in fields]
    recognizer = FuncDeclRef("is", ("(_ is ", constructor, ")"), f"is({name}, ")
    recognizer._domain, recognizer._range = (sort,), BOOL
    sort._variants.append(Variant(constructor, recognizer, accessors))
    vars(sort).update({accessor._name: accessor for accessor in accessors})
    vars(sort).update({name: constructor if fields else constructor(), f"is_{name}": recognizer})
    pieces: list[Piece] = ["(", constructor]
    for accessor in accessors:
        pieces += [" (", accessor, " ", accessor.range(), ")"]
    return [*pieces, ")"]


def _require_values(group: Sequence[Datatype]) -> None:
    """Fails unless each has a constructor that needs only values that can be built."""
    open_ones = list(group)
    while open_ones:
        stuck = [
            own
            for own in open_ones
            if all(any(sort in open_ones for _, sort in fields) for _, fields in own.constructors)
        ]
        if len(stuck) == len(open_ones):
            raise PotensException(f"the datatype {stuck[0].name} has no value")
        open_ones = stuck


def _create(group: Sequence[Datatype]) -> DatatypeSortRef:
    command = Command()
    sorts = {own: DatatypeSortRef(own.name, command) for own in group}
    command.pieces = ["(declare-datatypes ("]
    for sort in sorts.values():
        command.pieces += ["(", sort, " 0)"]
    command.pieces.append(") (")
    for own, sort in sorts.items():
        command.pieces.append("(")
        for name, fields in own.constructors:
            known = [
                (field, sorts[its] if isinstance(its, Datatype) else its) for field, its in fields
            ]
            command.pieces += _add_variant(sort, name, known)
        command.pieces.append(")")
    command.pieces.append("))")
    return sorts[group[0]]


def CreateDatatypes(*datatypes: Any) -> tuple[Any, ...]:
    """The sorts of datatypes that refer to one another."""
    group = list(flat(datatypes))
    key: list[Hashable] = ["datatypes"]
    for own in group:
        if not isinstance(own, Datatype):
            raise PotensException(f"expected a Datatype, found {describe(own)}")
        key.append((own.name, len(own.constructors)))
        for name, fields in own.constructors:
            key.append((name, len(fields)))
            for field, sort in fields:
                if isinstance(sort, Datatype) and sort not in group:
                    raise PotensException(f"{own.name} and {sort.name} must be created together")
                key.append((field, group.index(sort) if isinstance(sort, Datatype) else sort))
    _require_values(group)
    command = interned(tuple(key), lambda: _create(group))._command
    pieces = command.pieces if command else []
    return tuple(piece for piece in pieces if isinstance(piece, DatatypeSortRef))[: len(group)]


def EnumSort(name: str, values: Sequence[str]) -> tuple[Any, list[Any]]:
    """A sort with exactly these values, and the values."""
    datatype = Datatype(name)
    for value in values:
        datatype.declare(value)
    sort = datatype.create()
    return sort, [variant.constructor() for variant in sort._variants]


def TupleSort(name: str, sorts: Sequence[SortRef]) -> tuple[Any, FuncDeclRef, list[FuncDeclRef]]:
    """A sort of tuples, its constructor and its projections."""
    datatype = Datatype(name)
    datatype.declare(name, *((f"project{place}", sort) for place, sort in enumerate(sorts)))
    sort = datatype.create()
    return sort, sort.constructor(0), sort._variants[0].accessors
