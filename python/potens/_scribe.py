"""Writing terms as SMT-LIB, after the declarations that they need."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import Any

from ._ast import LARGEST_INLINE, Binder, ExprRef, FuncDeclRef, SortRef
from ._names import Command, Named, Names, Piece

_SIMPLE = re.compile(r"(?!-?[0-9])[A-Za-z0-9~!$%^&*_+=<>.?/-]+")
_UNSPEAKABLE = re.compile(r"[|\\\x00-\x1f\ud800-\udfff]|^@")
# The names that SMT-LIB or potens has a meaning for.
_RESERVED = re.compile(
    r"""[-+*/=!_]|<=?|>=?|=>|(set|bag)[.-].*|bv[a-z0-9]+|is-.*|true|false|not|and|or|xor|ite
    |distinct|div|mod|to_real|to_int|is_int|select|store|default|union|intersection|setminus|subset
    |complement|bag|concat|sbv_to_int|let|as|par|match|forall|exists|lambda|assert|const|tuple
    |Bool|Int|Real|Array|Set|FiniteSet|Bag|BitVec|Tuple""",
    re.VERBOSE,
)


def _declared_in(pieces: Iterable[Piece]) -> Iterator[Command]:
    """The commands that declare the names in `pieces`."""
    for piece in pieces:
        if isinstance(piece, Named):
            yield from [piece._command] if piece._command else _declared_in(piece._pieces)


def parts_of(root: ExprRef, known: Any = ()) -> list[ExprRef]:
    """The terms under `root` that no binder hides and whose ids are not `known`, parts first."""
    found: list[ExprRef] = []
    stack, seen = [(root, False)], set()
    while stack:
        term, is_done = stack.pop()
        if is_done:
            found.append(term)
        elif id(term) not in seen and id(term) not in known:
            seen.add(id(term))
            stack.append((term, True))
            if not isinstance(term._head, Binder):
                stack.extend((arg, False) for arg in reversed(term._args) if arg._args)
    return found


class Scribe:
    """Knows what one script has declared, and under which names."""

    def __init__(self) -> None:
        self.commands: list[str] = []
        """What has been written, and has not been taken."""
        self.meanings = Names({}, {})
        self.declared: dict[Command, None] = {}
        self._names: dict[Named, str] = {}
        self._defined: dict[int, tuple[str, ExprRef]] = {}
        """By id, each large term that has a name. Holding the term keeps its id its own."""
        self._marks: list[list[int]] = []
        self._bound: list[FuncDeclRef] = []
        self._count = 0

    def _tables(self) -> list[dict[Any, Any]]:
        return [*self.meanings, self.declared, self._names, self._defined]

    def copy(self) -> Scribe:
        """One that goes on from here by itself, and never closes a scope."""
        other = Scribe()
        for table, own in zip(other._tables(), self._tables()):
            table.update(own)
        other._count = self._count
        return other

    def take(self) -> str:
        """The commands since the last call."""
        text, self.commands = "\n".join(self.commands), []
        return text

    def push(self) -> None:
        """Opens a scope."""
        self._marks.append([len(table) for table in self._tables()])
        self.commands.append("(push)")

    def pop(self) -> None:
        """Closes a scope."""
        for table, size in zip(self._tables(), self._marks.pop()):
            while len(table) > size:
                table.popitem()
        self.commands.append("(pop)")

    def _name(self, named: Named) -> str:
        name = self._names.get(named)
        if name is None:
            taken = self.meanings.sorts if isinstance(named, SortRef) else self.meanings.functions
            bare = wish = _UNSPEAKABLE.sub("_", named._name)
            while bare in taken or _RESERVED.fullmatch(bare):
                self._count += 1
                bare = f"_{wish}${self._count}"
            taken[bare] = named
            name = self._names[named] = bare if _SIMPLE.fullmatch(bare) else f"|{bare}|"
        return name

    def _declare(self, wanted: Command) -> None:
        stack = [(wanted, False)]
        while stack:
            command, is_ready = stack.pop()
            if is_ready:
                self.commands.append("".join(map(self.spell, command.pieces)))
            elif command not in self.declared:
                needed = [own for own in _declared_in(command.pieces) if own is not command]
                missing = [(own, False) for own in needed if own not in self.declared]
                if not missing:
                    self.declared[command] = None
                stack += [(command, not missing), *reversed(missing)]

    def spell(self, piece: Piece) -> str:
        """A sort or a function. What it needs is declared."""
        if isinstance(piece, str):
            return piece
        if piece._command is None:
            return "".join(map(self.spell, piece._pieces))
        if piece._command not in self.declared and piece not in self._bound:
            self._declare(piece._command)
        return self._name(piece)

    def _inline(self, term: ExprRef, names: dict[int, tuple[str, ExprRef]]) -> str:
        head = term._head
        if not term._args:
            return self.spell(head)
        if isinstance(head, Binder):
            return self._binder(head, term._args)
        args = " ".join(
            names[id(arg)][0] if id(arg) in names else self._inline(arg, names)
            for arg in term._args
        )
        return f"({self.spell(head)} {args})"

    def _binder(self, head: Binder, args: tuple[ExprRef, ...]) -> str:
        sorts = [self.spell(own.range()) for own in head._variables]
        names = [self._name(own) for own in head._variables]
        self._bound += head._variables
        try:
            body, *patterns = map(self.closed_term, args)
        finally:
            del self._bound[-len(names) :]
        if patterns:
            body = f"(! {body} :pattern {' :pattern '.join(patterns)})"
        variables = " ".join(f"({name} {sort})" for name, sort in zip(names, sorts))
        result = f" {names[0]}" if head._name == "set.comprehension" else ""
        return f"({head._name} ({variables}) {body}{result})"

    def _large_parts(self, root: ExprRef, known: Any = ()) -> list[ExprRef]:
        parts = parts_of(root, known)[:-1]
        # A comprehension has no sort of its own here, and lies right under what has one.
        return [own for own in parts if own._size > LARGEST_INLINE and _is_spelt(own)]

    def _new_name(self) -> str:
        self._count += 1
        return f"@t{self._count}"

    def closed_term(self, root: ExprRef) -> str:
        """A term whose large parts are bound by `let`."""
        names: dict[int, tuple[str, ExprRef]] = {}
        bindings = []
        for part in self._large_parts(root):
            text, name = self._inline(part, names), self._new_name()
            bindings.append(f"(let (({name} {text})) ")
            names[id(part)] = (name, part)
        return "".join(bindings) + self._inline(root, names) + ")" * len(bindings)

    def term(self, root: ExprRef) -> str:
        """A term whose large parts are defined, so that later terms share them."""
        if id(root) in self._defined:
            return self._defined[id(root)][0]
        for part in self._large_parts(root, self._defined):
            text, name = self._inline(part, self._defined), self._new_name()
            self.commands.append(f"(define-fun {name} () {self.spell(part._sort)} {text})")
            self._defined[id(part)] = (name, part)
        return self._inline(root, self._defined)

    def add(self, formula: ExprRef) -> None:
        """Asserts `formula`."""
        self.commands.append(f"(assert {self.term(formula)})")


def _is_spelt(term: ExprRef) -> bool:
    return bool(term._sort._pieces or term._sort._command)
