"""Looking into terms, and replacing their parts."""

from __future__ import annotations

from typing import Any

from ._arrays import ArrayRef
from ._ast import (
    INT,
    REAL,
    ArithRef,
    Binder,
    BoolRef,
    ExprRef,
    FuncDeclRef,
    IntNumRef,
    RatNumRef,
    describe,
    flat,
    function,
)
from ._bits import BitVecNumRef, BitVecRef
from ._logic import QuantifierRef, binder
from ._native import PotensException


def free_symbols(root: ExprRef) -> dict[FuncDeclRef, None]:
    """The declared constants and functions in `root` that no binder in it binds."""
    found: dict[FuncDeclRef, None] = {}
    stack, seen = [root], set()
    while stack:
        term = stack.pop()
        if id(term) in seen:
            continue
        seen.add(id(term))
        head = term._head
        if isinstance(head, Binder):
            inner = (own for arg in term._args for own in free_symbols(arg))
            found.update(dict.fromkeys(own for own in inner if own not in head._variables))
        else:
            stack.extend(term._args)
            # A term that was read from a script has its symbols among its pieces.
            for own in (head, *head._pieces):
                found.update({own: None} if isinstance(own, FuncDeclRef) and own._is_free() else {})
    return found


def _replaced(root: ExprRef, replacements: dict[ExprRef, ExprRef]) -> ExprRef:
    results: dict[int, ExprRef] = {}
    stack = [root]
    while stack:
        term = stack[-1]
        missing = [arg for arg in term._args if id(arg) not in results]
        if term in replacements:
            result = replacements[term]
        elif isinstance(term._head, Binder):
            # New variables capture nothing, and are not replaced.
            old = term._head._variables
            new = tuple(function(own._name, (), own.range()) for own in old)
            renamed = {a(): b() for a, b in zip(old, new)}
            args = tuple(_replaced(_replaced(arg, renamed), replacements) for arg in term._args)
            result = type(term)(binder(term._head._name, term._head._shown, new), term._sort, args)
        elif missing:
            stack += missing
            continue
        else:
            args = tuple(results[id(arg)] for arg in term._args)
            result = type(term)(term._head, term._sort, args) if args else term
        results[id(stack.pop())] = result
    return results[id(root)]


def substitute(term: ExprRef, *pairs: Any) -> Any:
    """`term` with the second of each pair in place of the first."""
    listed = pairs if pairs and isinstance(pairs[0], tuple) else flat(pairs)
    for part in (term, *(old for old, _ in listed)):
        if not isinstance(part, ExprRef):
            raise PotensException(f"expected a term, found {describe(part)}")
    return _replaced(term, {old: old._sort.cast(new) for old, new in listed})


def eq(a: Any, b: Any) -> bool:
    """Whether two terms, sorts or functions are written the same."""
    return bool(a.eq(b))


def _has_operator(term: object, name: str) -> bool:
    return isinstance(term, ExprRef) and term._head._pieces == (name,)


def is_expr(value: object) -> bool:
    """Whether it is a term."""
    return isinstance(value, ExprRef)


def is_app(value: object) -> bool:
    """Whether it is a term that is no binder."""
    return isinstance(value, ExprRef) and not isinstance(value._head, Binder)


def is_const(value: object) -> bool:
    """Whether it is a term without arguments."""
    return isinstance(value, ExprRef) and not value._args


def is_bool(value: object) -> bool:
    """Whether it is a formula."""
    return isinstance(value, BoolRef)


def is_arith(value: object) -> bool:
    """Whether it is a term of sort `Int` or `Real`."""
    return isinstance(value, ArithRef)


def is_int(value: object) -> bool:
    """Whether it is a term of sort `Int`."""
    return isinstance(value, ExprRef) and value._sort is INT


def is_real(value: object) -> bool:
    """Whether it is a term of sort `Real`."""
    return isinstance(value, ExprRef) and value._sort is REAL


def is_bv(value: object) -> bool:
    """Whether it is a bit-vector."""
    return isinstance(value, BitVecRef)


def is_array(value: object) -> bool:
    """Whether it is an array or a set."""
    return isinstance(value, ArrayRef)


def is_quantifier(value: object) -> bool:
    """Whether it is a `ForAll` or an `Exists`."""
    return isinstance(value, QuantifierRef)


def is_int_value(value: object) -> bool:
    """Whether it is an integer literal."""
    return isinstance(value, IntNumRef)


def is_rational_value(value: object) -> bool:
    """Whether it is a real literal."""
    return isinstance(value, RatNumRef)


def is_bv_value(value: object) -> bool:
    """Whether it is a bit-vector literal."""
    return isinstance(value, BitVecNumRef)


def is_true(value: object) -> bool:
    """Whether it is the literal `True`."""
    return _has_operator(value, "true")


def is_false(value: object) -> bool:
    """Whether it is the literal `False`."""
    return _has_operator(value, "false")


def is_and(value: object) -> bool:
    """Whether it is a conjunction."""
    return _has_operator(value, "and")


def is_or(value: object) -> bool:
    """Whether it is a disjunction."""
    return _has_operator(value, "or")


def is_not(value: object) -> bool:
    """Whether it is a negation."""
    return _has_operator(value, "not")


def is_implies(value: object) -> bool:
    """Whether it is an implication."""
    return _has_operator(value, "=>")


def is_eq(value: object) -> bool:
    """Whether it is an equation."""
    return _has_operator(value, "=")
