"""What sorts and functions have in common: how SMT-LIB spells them.

Each is either spelt with fixed pieces, or has a name that a command declares. Names are given out
by a `Scribe`, so two things that the user calls `x` never clash.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple, Union

Piece = Union[str, "Named"]


class Command:
    """An SMT-LIB command that declares some names."""

    __slots__ = ("pieces",)

    def __init__(self) -> None:
        self.pieces: list[Piece] = []


class Named:
    """A sort or a function."""

    __slots__ = ("__weakref__", "_command", "_name", "_pieces")

    def __init__(
        self, name: str, pieces: tuple[Piece, ...] = (), command: Command | None = None
    ) -> None:
        self._name = name
        self._pieces = pieces
        self._command = command

    def name(self) -> str:
        """Its name."""
        return self._name

    def __repr__(self) -> str:
        return self._name

    def __deepcopy__(self, memo: object) -> Named:
        return self

    def eq(self, other: object) -> bool:
        """Whether the two are the same."""
        return self is other


class Names(NamedTuple):
    """What names mean. They are written without bars."""

    sorts: dict[str, Named]
    functions: dict[str, Named]


def spaced(parts: Iterable[Piece]) -> list[Piece]:
    """`parts`, each after a space."""
    return [piece for part in parts for piece in (" ", part)]
