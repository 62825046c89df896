"""Reading a script. What it declares is what Python declares with the same names and sorts."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from ._arrays import ArraySort
from ._ast import BOOL, INT, REAL, BoolRef, ExprRef, FuncDeclRef, SortRef, interned
from ._bits import BitVecSort
from ._counting import BagSort
from ._datatypes import CreateDatatypes, Datatype
from ._finite_sets import FiniteSetSort
from ._logic import DeclareSort, Function
from ._model import read_number
from ._names import Command, Named, Names
from ._native import PotensException, decode, read
from ._scribe import Scribe
from ._sexp import Sexp, bare, parse, pieces_of, text_of, tokens, verbatim

_FINITE_OPERATOR = re.compile(r"set\..*|card|member|singleton|insert|emptyset|univset")
_DATATYPES = ("declare-datatype", "declare-datatypes")
_BASIC = {"Bool": BOOL, "Int": INT, "Real": REAL}


def _has_finite_sets(commands: list[Sexp]) -> bool:
    """Whether `Set` is a finite set. Otherwise it is Z3's array of Booleans."""
    declaring = (own for own in commands if own[0].startswith(("declare", "define")))
    words = set(tokens(commands)) - {own[1] for own in declaring if isinstance(own[1], str)}
    return "FiniteSet" not in words and any(map(_FINITE_OPERATOR.fullmatch, words))


def _spell_sets_as_arrays(commands: list[Sexp]) -> None:
    stack = [commands]
    while stack:
        part = stack.pop()
        if len(part) == 2 and part[0] == "Set":
            part[:] = ["Array", part[1], "Bool"]
        stack.extend(own for own in part if isinstance(own, list))


def _standard_form(command: Sexp) -> tuple[Sexp, Sexp]:
    """The heads and the bodies of a declaration of datatypes, in any of its three forms."""
    _, first, second = command
    if command[0] == "declare-datatype":
        heads, bodies = [[first, str(len(second[1])) if second[0] == "par" else "0"]], [second]
    elif first and not isinstance(first[0], str):
        heads, bodies = first, second
    else:
        heads = [[own[0], str(len(first))] for own in second]
        bodies = [["par", first, own[1:]] if first else own[1:] for own in second]
    return heads, bodies


def _constructors(body: Sexp) -> Iterator[Sexp]:
    listed = body[2] if body[0] == "par" else body
    return ([own] if isinstance(own, str) else own for own in listed)


class Soft(NamedTuple):
    """What `assert-soft` says."""

    formula: BoolRef
    weight: Fraction
    group: str | None


class Script:
    """What a script has in force at its end. Its checks and questions are passed over."""

    def __init__(self, text: str, known: Names) -> None:
        self.assertions: list[tuple[BoolRef, str | None]] = []
        """Each with its label."""
        self.objectives: list[tuple[str, ExprRef] | Soft] = []
        """A term is after `minimize` or `maximize`."""
        self.options: dict[str, str] = {}
        self._scopes: list[tuple[int, int, Names]] = []
        commands = [own for own in parse(text) if isinstance(own, list) and own]
        declared = {bare(own[1]) for own in commands if own[1:] and isinstance(own[1], str)}
        for command in commands:
            if command[0] in _DATATYPES and len(command) == 3:
                declared.update(map(bare, tokens(command[1])))
                declared.update(bare(own[0]) for own in command[2] if isinstance(own[0], str))
        used = set(map(bare, tokens(commands))) - declared
        self.names = Names(*({name: own[name] for name in own if name in used} for own in known))
        self._validate(text)
        if not _has_finite_sets(commands):
            _spell_sets_as_arrays(commands)
        for command in itertools.takewhile(lambda own: own[0] != "exit", commands):
            self._read(command)

    def _validate(self, text: str) -> None:
        """Has the solver's own reader find any mistake, and its line."""
        scribe = Scribe()
        for meaning in (*self.names.sorts.values(), *self.names.functions.values()):
            scribe.spell(meaning)
        read(" ".join([*scribe.commands, text]))

    def _name(self, token: str, meaning: Named) -> None:
        table = self.names.sorts if isinstance(meaning, SortRef) else self.names.functions
        if table.setdefault(bare(token), meaning) is not meaning:
            raise PotensException(f"{token} has two meanings, which only the command line takes")

    def _sort(self, sexp: Sexp) -> Any:
        if isinstance(sexp, str):
            known = _BASIC.get(sexp) or self.names.sorts.get(bare(sexp))
            if known is not None:
                return known
        elif sexp[:2] == ["_", "BitVec"]:
            return BitVecSort(int(sexp[2]))
        elif sexp[0] in ("Array", "->"):
            return ArraySort(*map(self._sort, sexp[1:]))
        elif sexp[0] in ("Set", "FiniteSet"):
            return FiniteSetSort(self._sort(sexp[1]))
        elif sexp[0] == "Bag":
            return BagSort(self._sort(sexp[1]))
        pieces = pieces_of(sexp, Names(self.names.sorts, {}))
        return interned(pieces, lambda: SortRef(text_of(sexp), pieces))

    def _keep(self, command: Sexp, sorts: Iterable[str], functions: Iterable[str]) -> None:
        """Keeps a command that Python has no form for, with the names that it gives."""
        kept = Command()
        for name in sorts:
            self._name(name, SortRef(bare(name), command=kept))
        for name in functions:
            function = FuncDeclRef(bare(name))
            function._command = kept
            self._name(name, function)
        kept.pieces = list(pieces_of(command, self.names))

    def _datatypes(self, heads: Sexp, bodies: Sexp) -> None:
        group = {name: Datatype(bare(name)) for name, _ in heads}
        fields = [own[1:] for body in bodies for own in _constructors(body)]
        nested = [sort for own in fields for _, sort in own if not isinstance(sort, str)]
        if any(body[0] == "par" for body in bodies) or group.keys() & set(tokens(nested)):
            functions = [own[0] for body in bodies for own in _constructors(body)]
            functions += [name for own in fields for name, _ in own]
            self._keep(["declare-datatypes", heads, bodies], group, functions)
            return
        for datatype, body in zip(group.values(), bodies):
            for name, *pairs in _constructors(body):
                sorts = [group.get(text_of(sort)) or self._sort(sort) for _, sort in pairs]
                datatype.declare(bare(name), *zip((bare(own) for own, _ in pairs), sorts))
        for sort in CreateDatatypes(*group.values()):
            self._name(sort._name, sort)
            for constructor, _, accessors in sort._variants:
                for function in (constructor, *accessors):
                    self._name(function._name, function)

    def _read(self, command: Sexp) -> None:
        match command:
            case ["assert", ["!", formula, ":named", label]]:
                self._keep(["define-fun", label, [], "Bool", formula], [], [label])
                self.assertions.append((verbatim(formula, BOOL, self.names), bare(label)))
            case ["assert", formula]:
                self.assertions.append((verbatim(formula, BOOL, self.names), None))
            case ["minimize" | "maximize" as direction, term, *_]:
                self.objectives.append((direction, verbatim(term, INT, self.names)))
            case ["assert-soft", formula, *attributes]:
                given = dict(zip(attributes[::2], attributes[1::2]))
                amount = given.get(":weight", given.get(":dweight", "1"))
                weight = Fraction(amount) if isinstance(amount, str) else read_number(amount)
                group = bare(given[":id"]) if ":id" in given else None
                self.objectives.append(Soft(verbatim(formula, BOOL, self.names), weight, group))
            case ["set-option", name, value]:
                self.options.pop(name, None)  # The last spelling of an option counts.
                self.options[name] = text_of(value)
            case ["declare-const", name, sort]:
                self._name(name, Function(bare(name), self._sort(sort)))
            case ["declare-fun", name, domain, sort]:
                self._name(name, Function(bare(name), *map(self._sort, [*domain, sort])))
            case ["declare-sort", name] | ["declare-sort", name, "0"]:
                self._name(name, DeclareSort(bare(name)))
            case ["define-sort", name, [], sort]:
                self._name(name, self._sort(sort))
            case ["declare-sort" | "define-sort", name, *_]:
                self._keep(command, [name], [])
            case ["define-fun" | "define-const" | "define-fun-rec", name, *_]:
                self._keep(command, [], [name])
            case ["define-funs-rec", heads, _]:
                self._keep(command, [], [own[0] for own in heads])
            case [name, *_] if name in _DATATYPES:
                self._datatypes(*_standard_form(command))
            case ["push" | "pop" as name, *count]:
                for _ in range(int(count[0]) if count else 1):
                    self._push() if name == "push" else self._pop()
            case ["reset" | "reset-assertions" as name]:
                self.assertions, self.objectives, self._scopes = [], [], []
                self.names = self.names if name == "reset-assertions" else Names({}, {})

    def _push(self) -> None:
        self._scopes.append((len(self.assertions), len(self.objectives), self.names))
        self.names = Names(dict(self.names.sorts), dict(self.names.functions))

    def _pop(self) -> None:
        assertions, objectives, self.names = self._scopes.pop()
        del self.assertions[assertions:], self.objectives[objectives:]


def read_file(path: str | os.PathLike[str]) -> str:
    """The text of a file, decoded as the command line does."""
    try:
        with open(path, "rb") as file:
            return decode(file.read())
    except OSError as error:
        raise PotensException(f"cannot read {path}: {error.strerror}") from error


def parse_smt2_string(
    text: str, sorts: Mapping[str, Named] | None = None, decls: Mapping[str, Any] | None = None
) -> list[BoolRef]:
    """The assertions of a script, which may use `sorts` and `decls` by their own names."""
    heads = (own._head if isinstance(own, ExprRef) else own for own in (decls or {}).values())
    known = Names(dict(sorts or {}), {own._name: own for own in heads})
    return [formula for formula, _ in Script(text, known).assertions]


def parse_smt2_file(path: str | os.PathLike[str], **names: Any) -> list[BoolRef]:
    """The assertions of a file."""
    return parse_smt2_string(read_file(path), **names)
