"""Proofs of `unsat`, and their checker."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from ._native import Session
from ._options import Settings


@dataclass(frozen=True)
class Proof:
    """A script, and a proof that it is `unsat`. Saved as two files, they pass `potens check`."""

    script: str
    text: str


@dataclass(frozen=True)
class Accepted:
    """A proof in which every step is justified."""

    steps: int
    check: int
    """Which check of the script it covers, from 1."""
    trusted: Mapping[str, int] = field(default_factory=dict)
    """The steps that are taken on trust. There are none: a proof with a hole is not accepted."""


def proof_of(script: str, settings: Settings) -> Proof:
    """The proof for the last check of `script`, within the limits that `settings` set."""
    session = Session.for_proofs()
    session.run("".join(settings.commands()))
    session.limit_reading(settings.timeout())
    session.run(script)
    return Proof(script, session.proof())


def check_proof(script: str, proof: str) -> Accepted:
    """Checks `proof` against `script`, without search. A wrong step or a hole raises."""
    return Accepted(*Session.for_proofs().check_proof(script, proof))
