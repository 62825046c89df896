"""Models. Each has its own copy of what the solver knew, so it outlives later checks."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from ._arrays import ArraySortRef, K, Store
from ._ast import BOOL, ArithSortRef, ExprRef, FuncDeclRef, SortRef, describe, term_of
from ._bits import BitVecSortRef
from ._datatypes import DatatypeSortRef
from ._names import Names
from ._native import PotensException, Session, integer
from ._scribe import Scribe
from ._sexp import Sexp, bare, parse, tokens, verbatim
from ._walk import free_symbols, substitute

LARGEST_UNIVERSE = 1_000_000


def read_number(sexp: Sexp) -> Fraction:
    """A numeral, a decimal, or a negation or quotient of those."""
    if isinstance(sexp, str):
        return Fraction(integer(sexp.removesuffix(".0")))
    numbers = list(map(read_number, sexp[1:]))
    return -numbers[0] if sexp[0] == "-" else numbers[0] / numbers[1]


def _read_array(sexp: Sexp, sort: ArraySortRef, names: Names) -> Any:
    writes, base = [], sexp
    while base[0] == "store":
        writes.append(base[2:])
        base = base[1]
    if base[0][:2] != ["as", "const"]:
        return verbatim(sexp, sort, names)
    array = K(sort.domain(), read_value(base[1], sort.range(), names))
    for index, cell in reversed(writes):
        place = read_value(index, sort.domain(), names)
        array = Store(array, place, read_value(cell, sort.range(), names))
    return array


def _read_data(root: Sexp, sort: DatatypeSortRef, names: Names) -> Any:
    """A list may be deeper than Python's stack."""
    done: list[ExprRef] = []
    stack: list[tuple[Sexp, SortRef] | FuncDeclRef] = [(root, sort)]
    while stack:
        task = stack.pop()
        if isinstance(task, FuncDeclRef):
            first = len(done) - task.arity()
            done[first:] = [task(done[first:])]
        elif isinstance(task[1], DatatypeSortRef):
            name, *fields = [task[0]] if isinstance(task[0], str) else task[0]
            constructor: Any = names.functions[bare(name)]
            stack += [constructor, *reversed(list(zip(fields, constructor._domain)))]
        else:
            done.append(read_value(*task, names))
    return done[0]


def read_value(sexp: Sexp, sort: SortRef, names: Names) -> Any:
    """A value as the solver prints it."""
    if sort is BOOL:
        return BOOL.cast(sexp == "true")
    if isinstance(sort, ArithSortRef):
        return sort.cast(read_number(sexp))
    if isinstance(sort, BitVecSortRef):
        return sort.cast(int(sexp[2:], 16 if sexp[1] == "x" else 2))
    if isinstance(sort, ArraySortRef):
        return _read_array(sexp, sort, names)
    if isinstance(sort, DatatypeSortRef):
        return _read_data(sexp, sort, names)
    if sexp[0] == "as" and bare(sexp[1]).startswith("@"):
        return _element(sort, integer(bare(sexp[1]).rpartition("_")[2]))
    return verbatim(sexp, sort, names)


def _element(sort: SortRef, position: int) -> Any:
    names = Names({"sort": sort}, {})
    return verbatim(["as", f"@_{position}", "sort"], sort, names, f"{sort}!val!{position}")


class FuncEntry:
    """The value of a function at some arguments."""

    def __init__(self, args: list[ExprRef], value: ExprRef) -> None:
        self._args, self._value = args, value

    def num_args(self) -> int:
        """How many arguments there are."""
        return len(self._args)

    def arg_value(self, place: int) -> Any:
        """One argument."""
        return self._args[place]

    def value(self) -> Any:
        """The value there."""
        return self._value

    def as_list(self) -> list[Any]:
        """The arguments, and then the value."""
        return [*self._args, self._value]

    def __repr__(self) -> str:
        shown = self._args[0] if len(self._args) == 1 else tuple(self._args)
        return f"{shown} -> {self._value}"


def _is_value(sexp: Sexp) -> bool:
    return not any(own.startswith("x!") for own in tokens(sexp)) or sexp[0] == "lambda"


class FuncInterp:
    """The meaning of a function: some entries, and a value or a term for all other arguments."""

    def __init__(self, function: FuncDeclRef, body: Sexp, names: Names) -> None:
        self._arity = function.arity()
        self._entries: list[FuncEntry] = []
        while body[0] == "ite" and _is_value(body[2]):
            tests = body[1][1:] if body[1][0] == "and" else [body[1]]
            heads = [["=", f"x!{place}"] for place in range(self._arity)]
            if [own[:2] for own in tests] != heads or not all(_is_value(own[2]) for own in tests):
                break
            args = [read_value(own[2], sort, names) for own, sort in zip(tests, function._domain)]
            self._entries.append(FuncEntry(args, read_value(body[2], function.range(), names)))
            body = body[3]
        self._otherwise = (read_value if _is_value(body) else verbatim)(
            body, function.range(), names
        )

    def arity(self) -> int:
        """How many arguments the function takes."""
        return self._arity

    def num_entries(self) -> int:
        """How many entries there are."""
        return len(self._entries)

    def entry(self, place: int) -> FuncEntry:
        """One entry."""
        return self._entries[place]

    def else_value(self) -> Any:
        """The value where there is no entry."""
        return self._otherwise

    def as_list(self) -> list[Any]:
        """Each entry as a list, and then the other value."""
        return [*(entry.as_list() for entry in self._entries), self._otherwise]

    def __repr__(self) -> str:
        return f"[{', '.join([*map(str, self._entries), f'else -> {self._otherwise}'])}]"


class ModelRef:
    """A meaning for each constant and function of the assertions."""

    def __init__(self, session: Session, scribe: Scribe) -> None:
        self._session, self._scribe = session.fork(), scribe.copy()
        self._known = dict.fromkeys(
            own
            for own in scribe.meanings.functions.values()
            if isinstance(own, FuncDeclRef) and own._command in scribe.declared and own._is_free()
        )
        self._definitions: dict[str, Sexp] | None = None

    def _value(self, term: ExprRef) -> Any:
        text = self._scribe.closed_term(term)
        (reply,) = self._session.run(f"{self._scribe.take()}(eval {text})")
        return read_value(parse(reply)[0], term._sort, self._scribe.meanings)

    def eval(self, term: Any, model_completion: bool = False) -> Any:
        """The value of `term`.

        Constants that the assertions do not have stay as they are, unless `model_completion`.
        """
        term = term_of(term)
        free = [own for own in free_symbols(term) if own not in self._known]
        if model_completion or not free:
            return self._value(term)
        constants = (own() for own in free_symbols(term) if own in self._known and not own.arity())
        return substitute(term, [(own, self._value(own)) for own in constants])

    evaluate = eval

    def _definition(self, name: str) -> Sexp:
        if self._definitions is None:
            self._definitions = {bare(own[1]): own[4] for own in parse(self.sexpr())[0]}
        return self._definitions[name]

    def get_interp(self, symbol: Any) -> Any:
        """The value of a constant, or a `FuncInterp`. `None` if the assertions do not have it."""
        function = symbol._head if isinstance(symbol, ExprRef) and not symbol._args else symbol
        if not isinstance(function, FuncDeclRef):
            raise PotensException(f"expected a constant, found {describe(symbol)}; try eval")
        if function not in self._known:
            return None
        if not function.arity():
            return self._value(function())
        body = self._definition(bare(self._scribe.spell(function)))
        return FuncInterp(function, body, self._scribe.meanings)

    def get_universe(self, sort: SortRef) -> list[Any] | None:
        """The values of a declared sort. `None` if the assertions do not have it."""
        if sort not in self.sorts():
            return None
        size = integer(self._definition(f"@size.{bare(self._scribe.spell(sort))}"))
        if size > LARGEST_UNIVERSE:
            raise PotensException(f"the sort {sort} has too many values to list; try Count")
        return [_element(sort, position) for position in range(size)]

    def sorts(self) -> list[Any]:
        """The declared sorts."""
        sorts = self._scribe.meanings.sorts.values()
        return [own for own in sorts if own._command and own._command.pieces[0] == "(declare-sort "]

    def decls(self) -> list[FuncDeclRef]:
        """The constants and functions."""
        return list(self._known)

    def sexpr(self) -> str:
        """It in SMT-LIB."""
        return self._session.run("(get-model)")[0]

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, int):
            return self.decls()[key]
        return self.get_universe(key) if isinstance(key, SortRef) else self.get_interp(key)

    def __iter__(self) -> Iterator[FuncDeclRef]:
        return iter(self._known)

    def __len__(self) -> int:
        return len(self._known)

    def __repr__(self) -> str:
        return f"[{', '.join(f'{own} = {self[own]}' for own in self._known)}]"
