"""Reading S-expressions, and keeping those that have no Python form as terms all the same."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from ._ast import FuncDeclRef, SortRef, apply, interned
from ._names import Names, Piece
from ._native import PotensException

Sexp = Any
"""A token, or a list of S-expressions."""

_TOKEN = re.compile(r'[()]|\|[^|]*\||"(?:[^"]|"")*"|;[^\r\n]*|[^\s()|";\ufeff]+|["|]')


def parse(text: str) -> list[Sexp]:
    """The S-expressions of `text`."""
    stack: list[list[Sexp]] = [[]]
    for token in _TOKEN.findall(text):
        if token == "(":
            stack.append([])
        elif token == ")" and len(stack) > 1:
            done = stack.pop()
            stack[-1].append(done)
        elif token[0] != ";":
            stack[-1].append(token)
    if len(stack) > 1:
        raise PotensException("a parenthesis is never closed")
    return stack[0]


def bare(token: str) -> str:
    """A symbol without its bars."""
    return token[1:-1] if token.startswith("|") else token


def tokens(sexp: Sexp) -> Iterator[str]:
    """The tokens of `sexp`, with the spaces between them."""
    stack = [sexp]
    while stack:
        part = stack.pop()
        if isinstance(part, str):
            yield part
        else:
            spaced = [own for item in reversed(part) for own in (item, " ")][:-1]
            stack += [")", *spaced, "("]


def text_of(sexp: Sexp) -> str:
    """`sexp` on one line."""
    return "".join(tokens(sexp))


def pieces_of(sexp: Sexp, names: Names) -> tuple[Piece, ...]:
    """The tokens of `sexp`, with the sorts and functions that they name."""

    def piece(token: str) -> Piece:
        if token in ("(", " ", ")"):
            return token
        return names.functions.get(bare(token)) or names.sorts.get(bare(token)) or token

    return tuple(map(piece, tokens(sexp)))


def verbatim(sexp: Sexp, sort: SortRef, names: Names, shown: str = "") -> Any:
    """`sexp` as a term of `sort` that has no parts."""
    pieces = pieces_of(sexp, names)
    head = interned((sort, pieces), lambda: FuncDeclRef(shown or text_of(sexp), pieces))
    return apply(head, sort)
