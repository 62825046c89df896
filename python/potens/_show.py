"""Terms as Z3Py prints them, on one line."""

from __future__ import annotations

from ._arrays import SELECT
from ._ast import BOOL, DISTINCT, Binder, ExprRef
from ._counting import COUNT, SUM

# After so many parts, or this deep, the rest is `...`.
MOST_PARTS = 2000
DEEPEST = 100

# How loosely each operator binds.
_LOOSENESS = {
    **dict.fromkeys(["*", "/", "%"], 3),
    **dict.fromkeys(["+", "-"], 4),
    **dict.fromkeys(["<<", ">>"], 5),
    **{"&": 6, "^": 7, "|": 8},
    **dict.fromkeys(["==", "!=", "<", "<=", ">", ">="], 9),
}
_ASSOCIATIVE = {"+", "*", "&", "^", "|"}


def _infix(term: ExprRef) -> str | None:
    shown = "!=" if term._head is DISTINCT and len(term._args) == 2 else term._head._shown
    return shown if shown in _LOOSENESS and term._head._pieces and len(term._args) > 1 else None


class _Printer:
    def __init__(self) -> None:
        self.parts = 0

    def operand(self, outer: str, place: int, term: ExprRef, depth: int) -> str:
        inner, text = _infix(term), self.term(term, depth)
        if inner is None:
            return text
        gap = _LOOSENESS[outer] - _LOOSENESS[inner]
        is_left = place == 0 and outer in "+-" and inner in "+-"
        is_plain = gap > 0 or (gap == 0 and (is_left or (inner == outer and outer in _ASSOCIATIVE)))
        return text if is_plain else f"({text})"

    def term(self, term: ExprRef, depth: int) -> str:
        head, args = term._head, term._args
        self.parts, depth = self.parts + 1, depth + 1
        if self.parts > MOST_PARTS or depth > DEEPEST:
            return "..."
        if head._value is not None:
            return str(bool(head._value)) if term._sort is BOOL else term.as_string()  # type: ignore[attr-defined]
        if not args:
            return head._shown
        if (symbol := _infix(term)) is not None:
            glue = symbol if _LOOSENESS[symbol] == 3 else f" {symbol} "
            return glue.join(self.operand(symbol, *own, depth) for own in enumerate(args))
        if head._shown in ("-", "~") and head._pieces:
            inner = self.term(args[0], depth)
            return head._shown + (f"({inner})" if _infix(args[0]) else inner)
        if head is SUM:
            return (
                f"SumOver({self.bound(args[0], depth)}, where={self.term(args[1]._args[0], depth)})"
            )
        if head is COUNT:
            return f"Count({self.bound(args[0], depth)})"
        if isinstance(head, Binder):
            return f"{head._shown}({self.bound(term, depth)})"
        first, *others = (self.term(arg, depth) for arg in args[:MOST_PARTS])
        if head is SELECT:
            return f"{first}[{others[0]}]"
        opening = head._shown if head._shown.endswith(", ") else f"{head._shown}("
        return f"{opening}{', '.join([first, *others])})"

    def bound(self, term: ExprRef, depth: int) -> str:
        """The variables and the body of a binder."""
        variables = list(term._head._variables) if isinstance(term._head, Binder) else []
        shown = variables[0] if len(variables) == 1 else variables
        return f"{shown}, {self.term(term._args[0], depth)}"


def show(term: ExprRef) -> str:
    """`term` in the notation of Python."""
    return _Printer().term(term, 0)
