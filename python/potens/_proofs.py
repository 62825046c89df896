"""Proofs of `unsat`, and their checker."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from ._native import Session


@dataclass(frozen=True)
class Proof:
    """A script, and a proof that it is `unsat`. Saved as two files, they pass `potens check`."""

    script: str
    text: str


@dataclass(frozen=True)
class Accepted:
    """A proof in which no step is wrong. It is true if none is taken on trust either."""

    steps: int
    trusted: Mapping[str, int]
    """How many steps are taken on trust, by the name of the reasoning that they stand for."""

    def __bool__(self) -> bool:
        return not self.trusted


def proof_of(script: str, options: Mapping[str, int]) -> Proof:
    """The proof for the last check of `script`, within the limits in `options`."""
    session = Session.for_proofs()
    session.run("".join(f"(set-option {name} {value})" for name, value in options.items()))
    session.limit_reading(options.get(":timeout", 0))
    session.run(script)
    return Proof(script, session.proof())


def check_proof(script: str, proof: str) -> Accepted:
    """Checks `proof` against `script`, without search. A wrong step raises `PotensException`."""
    return Accepted(*Session.for_proofs().check_proof(script, proof))
