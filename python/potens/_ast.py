"""Sorts, functions and terms, with Python's operators.

A term is a tree that is kept as it was written. Sorts and functions are interned, so they are
compared by identity.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from fractions import Fraction
from functools import cache
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from ._names import Command, Named, Piece, spaced
from ._native import PotensException, decimal

# A term with more nodes than this gets a name wherever it is used, so sharing is never lost.
LARGEST_INLINE = 48
# In digits. The solver reads a little more.
LONGEST_NUMERAL = 99_000

N = TypeVar("N", bound=Named)
_interned: WeakValueDictionary[Hashable, Any] = WeakValueDictionary()


def interned(key: Hashable, make: Callable[[], N]) -> N:
    """The one sort or function for `key`."""
    found: N | None = _interned.get(key)
    return _interned.setdefault(key, make()) if found is None else found


class FuncDeclRef(Named):
    """A function, an operator or a literal."""

    __slots__ = ("_domain", "_range", "_shown", "_value")

    def __init__(self, name: str, pieces: tuple[Piece, ...] = (), shown: str = "") -> None:
        super().__init__(name, pieces)
        self._shown = shown or name
        self._domain: tuple[SortRef, ...] = ()
        self._range: SortRef | None = None
        self._value: Fraction | int | None = None

    def arity(self) -> int:
        """How many arguments it takes."""
        return len(self._domain)

    def domain(self, place: int) -> SortRef:
        """The sort of an argument."""
        return self._domain[place]

    def range(self) -> SortRef:
        """The sort of its result."""
        if self._range is None:
            raise PotensException(f"the operator {self._name} has no fixed sorts")
        return self._range

    def _is_free(self) -> bool:
        """Whether a model gives it its meaning."""
        return self._command is not None and self._command.pieces[0] == "(declare-fun "

    def __call__(self, *args: Any) -> Any:
        given = flat(args)
        if len(given) != len(self._domain):
            sorts = ", ".join(map(str, self._domain))
            raise PotensException(f"{self._name} takes ({sorts}), and got {len(given)} arguments")
        return apply(self, self.range(), *map(SortRef.cast, self._domain, given))


class Binder(FuncDeclRef):
    """A quantifier, a lambda or a comprehension. Its arguments are its body and its patterns."""

    __slots__ = ("_variables",)
    _variables: tuple[FuncDeclRef, ...]


def _refusal(symbol: str) -> Callable[..., Any]:
    def method(*operands: Any) -> Any:
        raise PotensException(f"{symbol} does not take {' and '.join(map(describe, operands))}")

    return method


class ExprRef:
    """A term."""

    __slots__ = ("_args", "_hash", "_head", "_size", "_sort")
    # Python's own message would name classes, and not sorts.
    __add__ = __radd__ = _refusal("+")
    __sub__ = __rsub__ = __neg__ = _refusal("-")
    __mul__ = __rmul__ = _refusal("*")
    __truediv__ = __rtruediv__ = _refusal("/")
    __mod__ = __rmod__ = _refusal("%")
    __and__ = __rand__ = _refusal("&")
    __or__ = __ror__ = _refusal("|")
    __le__ = __lt__ = __ge__ = __gt__ = _refusal("an order")

    def __init__(self, head: FuncDeclRef, sort: SortRef, args: tuple[ExprRef, ...]) -> None:
        self._head = head
        self._sort = sort
        self._args = args
        size, code = 1, id(head)
        for arg in args:
            size += 1 if arg._size > LARGEST_INLINE else arg._size
            code = hash((code, arg._hash))
        self._size: int = size
        self._hash: int = code

    def sort(self) -> Any:
        """Its sort."""
        return self._sort

    def decl(self) -> FuncDeclRef:
        """The function at its top."""
        return self._head

    def children(self) -> list[Any]:
        """Its arguments."""
        return list(self._args)

    def num_args(self) -> int:
        """How many arguments it has."""
        return len(self._args)

    def arg(self, place: int) -> Any:
        """One argument."""
        return self._args[place]

    def eq(self, other: ExprRef) -> bool:
        """Whether the two are written the same."""
        pairs, seen = [(self, other)], set()
        while pairs:
            a, b = pairs.pop()
            if a is not b and (id(a), id(b)) not in seen:
                if a._hash != b._hash or a._head is not b._head or len(a._args) != len(b._args):
                    return False
                seen.add((id(a), id(b)))
                pairs.extend(zip(a._args, b._args))
        return True

    def sexpr(self) -> str:
        """It in SMT-LIB."""
        from ._scribe import Scribe

        return Scribe().closed_term(self)

    def __repr__(self) -> str:
        from ._show import show

        return show(self)

    def __hash__(self) -> int:
        return self._hash

    def __deepcopy__(self, memo: object) -> ExprRef:
        return self

    def __bool__(self) -> bool:
        if self._sort is BOOL and self._head._value is not None:
            return bool(self._head._value)
        if self._head is EQUAL:
            return self._args[0].eq(self._args[1])
        raise PotensException(f"a term of sort {self._sort} is not a Python truth value")

    def __eq__(self, other: Any) -> Any:
        return False if other is None else BoolRef(EQUAL, BOOL, alike((self, other)))

    def __ne__(self, other: Any) -> Any:
        return True if other is None else BoolRef(DISTINCT, BOOL, alike((self, other)))


class SortRef(Named):
    """A sort."""

    __slots__ = ()
    _term_type: type[ExprRef] = ExprRef

    def cast(self, value: Any) -> Any:
        """`value` as a term of this sort."""
        term = value if isinstance(value, ExprRef) else self._literal(value)
        if term._sort is self:
            return term
        if term._sort is INT and self is REAL:
            number = term._head._value
            return apply(TO_REAL, REAL, term) if number is None else REAL._literal(number)
        if term._sort is BOOL and isinstance(self, ArithSortRef):
            return apply(IF, self, term, self._literal(1), self._literal(0))
        raise PotensException(f"expected a term of sort {self}, found one of sort {term._sort}")

    def _literal(self, value: Any) -> ExprRef:
        raise PotensException(f"expected a term of sort {self}, found a {type(value).__name__}")

    def sexpr(self) -> str:
        """It in SMT-LIB."""
        from ._scribe import Scribe

        return Scribe().spell(self)


@cache
def operator(spelling: str, shown: str = "", name: str = "") -> FuncDeclRef:
    """The built-in operator that SMT-LIB spells so."""
    return FuncDeclRef(name or spelling, (spelling,), shown)


def apply(head: FuncDeclRef, sort: SortRef, *args: ExprRef) -> Any:
    """A term of `sort`. The arguments must fit."""
    return sort._term_type(head, sort, args)


def literal(kind: type[ExprRef], sort: SortRef, value: Fraction | int, text: str) -> ExprRef:
    """The literal that SMT-LIB spells as `text`."""

    def make() -> FuncDeclRef:
        head = FuncDeclRef(text, (text,))
        head._range, head._value = sort, value
        return head

    return kind(interned((sort, text), make), sort, ())


def function(name: str, domain: Sequence[SortRef], result: SortRef) -> FuncDeclRef:
    """A new declared function."""
    for sort in (*domain, result):
        require_sort(sort)
    made = FuncDeclRef(name)
    made._domain, made._range, made._command = tuple(domain), result, Command()
    sorts = spaced(domain)[1:]
    made._command.pieces = ["(declare-fun ", made, " (", *sorts, ") ", result, ")"]
    return made


def require_sort(sort: object) -> None:
    """Fails unless it is a sort."""
    if not isinstance(sort, SortRef):
        raise PotensException(f"expected a sort, found {describe(sort)}")


def describe(value: object) -> str:
    """What kind of thing `value` is, for a message."""
    if isinstance(value, ExprRef):
        return f"a term of sort {value._sort}"
    return f"a {type(value).__name__}"


def flat(args: Sequence[Any]) -> Sequence[Any]:
    """The arguments, which may have been given as one list."""
    if len(args) == 1 and not isinstance(args[0], (ExprRef, str)) and isinstance(args[0], Iterable):
        return list(args[0])
    return args


def _sort_of(value: object) -> SortRef:
    if isinstance(value, ExprRef):
        return value._sort
    if isinstance(value, (int, float, Fraction)):
        return BOOL if isinstance(value, bool) else INT if isinstance(value, int) else REAL
    raise PotensException(f"expected a term, found {describe(value)}")


def alike(values: Sequence[Any], least: SortRef | None = None) -> tuple[Any, ...]:
    """`values` as terms of one sort. Truth values become integers, and those reals, if need be."""
    sorts = {value._sort for value in values if isinstance(value, ExprRef)}
    if not sorts or sorts <= {BOOL, INT}:
        sorts.update(_sort_of(value) for value in values if not isinstance(value, str))
    if least is not None and sorts <= {BOOL}:
        sorts.add(least)
    if len(sorts) != 1:
        if not sorts or not sorts <= {BOOL, INT, REAL}:
            names = " and ".join(sorted(map(str, sorts))) or "none"
            raise PotensException(f"expected terms of one sort, found the sorts {names}")
        sorts = {REAL if REAL in sorts else INT}
    return tuple(map(sorts.pop().cast, values))


def term_of(value: Any) -> Any:
    """`value` as a term of its own sort."""
    return _sort_of(value).cast(value)


def _arithmetic(spelling: str, is_swapped: bool = False) -> Callable[[Any, Any], Any]:
    head, is_test = operator(spelling, "%" if spelling == "mod" else ""), spelling[0] in "<>"

    def method(self: ExprRef, other: Any) -> Any:
        args = alike((other, self) if is_swapped else (self, other), INT)
        sort = args[0]._sort
        if spelling == "mod" and sort is not INT:
            raise PotensException(f"% takes terms of sort Int, found the sort {sort}")
        if is_test:
            return BoolRef(head, BOOL, args)
        return ArithRef(DIV if spelling == "/" and sort is INT else head, sort, args)

    return method


def _connective(spelling: str, shown: str) -> Callable[[Any, Any], Any]:
    return lambda self, other: apply(operator(spelling, shown), BOOL, self, BOOL.cast(other))


class BoolRef(ExprRef):
    """A formula. In arithmetic it is 1 or 0."""

    __slots__ = ()
    __and__ = __rand__ = _connective("and", "And")
    __or__ = __ror__ = _connective("or", "Or")
    __xor__ = __rxor__ = _connective("xor", "Xor")
    __add__, __radd__ = _arithmetic("+"), _arithmetic("+", True)
    __sub__, __rsub__ = _arithmetic("-"), _arithmetic("-", True)
    __mul__, __rmul__ = _arithmetic("*"), _arithmetic("*", True)
    __le__, __lt__ = _arithmetic("<="), _arithmetic("<")
    __ge__, __gt__ = _arithmetic(">="), _arithmetic(">")

    def __invert__(self) -> BoolRef:
        return BoolRef(operator("not", "Not"), BOOL, (self,))

    def py_value(self) -> bool | None:
        """It as a Python value, if it is a literal."""
        return None if self._head._value is None else bool(self._head._value)


class ArithRef(ExprRef):
    """An integer or a real."""

    __slots__ = ()
    __add__, __radd__ = _arithmetic("+"), _arithmetic("+", True)
    __sub__, __rsub__ = _arithmetic("-"), _arithmetic("-", True)
    __mul__, __rmul__ = _arithmetic("*"), _arithmetic("*", True)
    __truediv__, __rtruediv__ = _arithmetic("/"), _arithmetic("/", True)
    __mod__, __rmod__ = _arithmetic("mod"), _arithmetic("mod", True)
    __le__, __lt__ = _arithmetic("<="), _arithmetic("<")
    __ge__, __gt__ = _arithmetic(">="), _arithmetic(">")

    def __neg__(self) -> ArithRef:
        return ArithRef(operator("-"), self._sort, (self,))

    def __pos__(self) -> ArithRef:
        return self

    def __pow__(self, exponent: int | ExprRef) -> ArithRef:
        times = exponent._head._value if isinstance(exponent, ExprRef) else exponent
        if not isinstance(times, int) or not 0 < times <= 1000:
            raise PotensException(f"a power of sort {self._sort} takes a numeral from 1 to 1000")
        return ArithRef(operator("*"), self._sort, (self,) * times) if times > 1 else self

    def is_int(self) -> bool:
        """Whether its sort is `Int`."""
        return self._sort is INT

    def is_real(self) -> bool:
        """Whether its sort is `Real`."""
        return self._sort is REAL


class IntNumRef(ArithRef):
    """An integer literal."""

    __slots__ = ()

    def as_long(self) -> int:
        """It as a Python integer."""
        return int(self._head._value or 0)

    py_value = as_long

    def as_string(self) -> str:
        """Its digits."""
        return decimal(self.as_long())


class RatNumRef(ArithRef):
    """A real literal."""

    __slots__ = ()

    def as_fraction(self) -> Fraction:
        """It as a Python fraction."""
        return Fraction(self._head._value or 0)

    py_value = as_fraction

    def numerator_as_long(self) -> int:
        """Its numerator, in lowest terms."""
        return self.as_fraction().numerator

    def denominator_as_long(self) -> int:
        """Its denominator, in lowest terms."""
        return self.as_fraction().denominator

    def numerator(self) -> Any:
        """Its numerator, as a term."""
        return INT.cast(self.numerator_as_long())

    def denominator(self) -> Any:
        """Its denominator, as a term."""
        return INT.cast(self.denominator_as_long())

    def is_int_value(self) -> bool:
        """Whether it is whole."""
        return self.denominator_as_long() == 1

    def as_long(self) -> int:
        """It as a Python integer, if it is whole."""
        if not self.is_int_value():
            raise PotensException(f"{self} is of sort Real, and is not whole")
        return self.numerator_as_long()

    def as_string(self) -> str:
        """It as a fraction."""
        rest = "" if self.is_int_value() else f"/{decimal(self.denominator_as_long())}"
        return decimal(self.numerator_as_long()) + rest

    def as_decimal(self, places: int) -> str:
        """It with at most so many decimals, and `?` if there are more."""
        value = self.as_fraction()
        scaled = abs(value) * 10**places
        digits = decimal(math.floor(scaled)).zfill(places + 1)
        whole, rest = digits[: len(digits) - places], digits[len(digits) - places :]
        rest = rest.rstrip("0") if scaled.denominator == 1 else rest + "?"
        return ("-" if value < 0 else "") + whole + ("." + rest if rest else "")


class BoolSortRef(SortRef):
    """The sort `Bool`."""

    __slots__ = ()
    _term_type = BoolRef

    def _literal(self, value: Any) -> ExprRef:
        if not isinstance(value, bool):
            return super()._literal(value)
        return literal(BoolRef, self, value, "true" if value else "false")


def _signed(number: int, suffix: str) -> str:
    """`number` in SMT-LIB. One that is too long for a numeral is computed from its parts."""
    digits = decimal(abs(number))
    first = len(digits) % LONGEST_NUMERAL or LONGEST_NUMERAL
    text = digits[:first] + suffix
    for start in range(first, len(digits), LONGEST_NUMERAL):
        part = digits[start : start + LONGEST_NUMERAL].lstrip("0") or "0"
        text = f"(+ (* {text} 1{'0' * LONGEST_NUMERAL}{suffix}) {part}{suffix})"
    return f"(- {text})" if number < 0 else text


class ArithSortRef(SortRef):
    """The sort `Int` or `Real`."""

    __slots__ = ()
    _term_type = ArithRef

    def _literal(self, value: Any) -> ExprRef:
        if self is INT and isinstance(value, int):
            return literal(IntNumRef, self, int(value), _signed(int(value), ""))
        try:
            number = Fraction(str(value) if isinstance(value, float) else value)
        except (TypeError, ValueError, ZeroDivisionError):
            return super()._literal(value)
        if self is INT:
            is_whole = number.denominator == 1
            return self._literal(number.numerator) if is_whole else REAL._literal(number)
        text = _signed(number.numerator, ".0")
        if number.denominator != 1:
            text = f"(/ {text} {_signed(number.denominator, '.0')})"
        return literal(RatNumRef, self, number, text)


BOOL = BoolSortRef("Bool", ("Bool",))
INT = ArithSortRef("Int", ("Int",))
REAL = ArithSortRef("Real", ("Real",))
EQUAL = operator("=", "==")
DISTINCT = operator("distinct", "Distinct")
DIV = operator("div", "/")
IF = operator("ite", "If", "if")
TO_REAL = operator("to_real", "ToReal")
