"""Options. One that sets a limit or changes an answer is obeyed or raises. Others do nothing."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ._native import PotensException, parameter


@dataclass(frozen=True)
class Settings:
    """The options that are in force for one check."""

    values: Mapping[str, str]

    def commands(self) -> list[str]:
        """What sets them in a session."""
        return [f"(set-option :{name} {value})" for name, value in self.values.items()]

    def timeout(self) -> int:
        """In milliseconds. 0 is no bound."""
        return min(int(self.values.get("timeout", 0)), sys.maxsize)


class Options:
    """The options that bear on a check, of one solver or of all."""

    def __init__(self) -> None:
        self._values: dict[str, str] = {}
        self._refusals: dict[str, str] = {}

    def update(self, args: tuple[Any, ...], keywords: Mapping[str, Any]) -> None:
        """Takes names and values in turn, and as keywords."""
        if len(args) % 2:
            raise PotensException(f"the option {args[-1]!r} has no value")
        refusals = []
        for spelling, value in [*zip(args[::2], args[1::2]), *keywords.items()]:
            if not isinstance(spelling, str):
                raise PotensException(f"the name of an option is a string, not {spelling!r}")
            if known := parameter(spelling, str(value)):
                name, refusal = known
                self._values[name] = str(value)
                self._refusals[name] = refusal or ""
                refusals += [refusal] if refusal else []
        if refusals:
            raise PotensException(refusals[0])

    def settings(self, defaults: Options) -> Settings:
        """These and the other `defaults`. It raises while one has a refused value."""
        for refusal in {**defaults._refusals, **self._refusals}.values():
            if refusal:
                raise PotensException(refusal)
        values = {**defaults._values, **self._values}
        return Settings({name: value.strip('|"') for name, value in values.items()})
