"""Bit-vectors. As in Z3Py, Python's operators take them as signed."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, reduce
from typing import Any

from ._ast import BOOL, INT, ExprRef, SortRef, alike, apply, describe, flat, literal, operator
from ._native import PotensException, decimal

MOST_BITS = 1 << 20


def _bits(value: object) -> BitVecRef:
    if not isinstance(value, BitVecRef):
        raise PotensException(f"expected a bit-vector, found {describe(value)}")
    return value


def _binary(spelling: str, shown: str, is_test: bool = False) -> Callable[[Any, Any], Any]:
    def build(a: Any, b: Any) -> Any:
        a, b = alike((a, b))
        sort = _bits(a)._sort
        return apply(operator(spelling, shown), BOOL if is_test else sort, a, b)

    return build


def _both_ways(spelling: str, shown: str) -> tuple[Callable[[Any, Any], Any], ...]:
    build = _binary(spelling, shown)
    return build, lambda a, b: build(b, a)


class BitVecRef(ExprRef):
    """A bit-vector."""

    __slots__ = ()
    _sort: BitVecSortRef

    __add__, __radd__ = _both_ways("bvadd", "+")
    __sub__, __rsub__ = _both_ways("bvsub", "-")
    __mul__, __rmul__ = _both_ways("bvmul", "*")
    __truediv__, __rtruediv__ = _both_ways("bvsdiv", "/")
    __mod__, __rmod__ = _both_ways("bvsmod", "%")
    __and__, __rand__ = _both_ways("bvand", "&")
    __or__, __ror__ = _both_ways("bvor", "|")
    __xor__, __rxor__ = _both_ways("bvxor", "^")
    __lshift__, __rlshift__ = _both_ways("bvshl", "<<")
    __rshift__, __rrshift__ = _both_ways("bvashr", ">>")
    __le__, __lt__ = _binary("bvsle", "<=", True), _binary("bvslt", "<", True)
    __ge__, __gt__ = _binary("bvsge", ">=", True), _binary("bvsgt", ">", True)

    def __neg__(self) -> BitVecRef:
        return BitVecRef(operator("bvneg", "-"), self._sort, (self,))

    def __pos__(self) -> BitVecRef:
        return self

    def __invert__(self) -> BitVecRef:
        return BitVecRef(operator("bvnot", "~"), self._sort, (self,))

    def size(self) -> int:
        """Its width."""
        return self._sort.size()


class BitVecNumRef(BitVecRef):
    """A bit-vector literal."""

    __slots__ = ()

    def as_long(self) -> int:
        """The natural number that it spells."""
        return int(self._head._value or 0)

    py_value = as_long

    def as_signed_long(self) -> int:
        """The integer that it spells in two's complement."""
        return self.as_long() - (self.as_long() >> (self.size() - 1) << self.size())

    def as_string(self) -> str:
        """The digits of `as_long`."""
        return decimal(self.as_long())


class BitVecSortRef(SortRef):
    """The bit-vectors of one width."""

    __slots__ = ("_width",)
    _term_type = BitVecRef

    def __init__(self, width: int) -> None:
        super().__init__(f"BitVec({width})", (f"(_ BitVec {width})",))
        self._width = width

    def size(self) -> int:
        """The width."""
        return self._width

    def _literal(self, value: Any) -> ExprRef:
        if not isinstance(value, int):
            return super()._literal(value)
        bits, width = value % (1 << self._width), self._width
        text = f"#x{bits:0{width // 4}x}" if width % 4 == 0 else f"#b{bits:0{width}b}"
        return literal(BitVecNumRef, self, bits, text)


_sort = cache(BitVecSortRef)


def BitVecSort(width: int | BitVecSortRef) -> BitVecSortRef:
    """The bit-vectors of this width."""
    if isinstance(width, BitVecSortRef):
        return width
    if not isinstance(width, int) or not 0 < width <= MOST_BITS:
        raise PotensException(f"a sort BitVec has from 1 to {MOST_BITS} bits, not {width}")
    return _sort(width)


def BitVecVal(value: int, width: int | BitVecSortRef) -> Any:
    """The low bits of `value`."""
    return BitVecSort(width).cast(value)


ULE, ULT = _binary("bvule", "ULE", True), _binary("bvult", "ULT", True)
UGE, UGT = _binary("bvuge", "UGE", True), _binary("bvugt", "UGT", True)
UDiv, URem = _binary("bvudiv", "UDiv"), _binary("bvurem", "URem")
SRem, LShR = _binary("bvsrem", "SRem"), _binary("bvlshr", "LShR")


def _indexed(spelling: str, shown: str, indices: list[int], width: int, term: ExprRef) -> Any:
    if not all(isinstance(index, int) and index >= 0 for index in indices):
        raise PotensException(f"{shown} takes natural numbers, and a term of sort {term._sort}")
    numbers = list(map(str, indices))
    # The indices are shown as the first arguments.
    head = operator(
        f"(_ {spelling} {' '.join(numbers)})", f"{shown}({', '.join(numbers)}, ", spelling
    )
    return apply(head, BitVecSort(width), term)


def Concat(*parts: Any) -> Any:
    """The bits of all, those of the first highest."""

    def join(high: BitVecRef, low: BitVecRef) -> Any:
        return apply(operator("concat", "Concat"), BitVecSort(high.size() + low.size()), high, low)

    return reduce(join, map(_bits, flat(parts)))


def Extract(high: int, low: int, bits: Any) -> Any:
    """The bits from `low` to `high`, both included."""
    if not 0 <= low <= high < _bits(bits).size():
        raise PotensException(f"a term of sort {bits._sort} has no bits {high} to {low}")
    return _indexed("extract", "Extract", [high, low], high - low + 1, bits)


def ZeroExt(more: int, bits: Any) -> Any:
    """`bits` with zeros in front."""
    return _indexed("zero_extend", "ZeroExt", [more], _bits(bits).size() + more, bits)


def SignExt(more: int, bits: Any) -> Any:
    """`bits` with copies of its sign in front."""
    return _indexed("sign_extend", "SignExt", [more], _bits(bits).size() + more, bits)


def RepeatBitVec(times: int, bits: Any) -> Any:
    """`bits`, so many times over."""
    return _indexed("repeat", "RepeatBitVec", [times], _bits(bits).size() * times, bits)


def _distances(bits: Any, distance: Any) -> tuple[Any, Any]:
    width = _bits(bits).size()
    near = URem(bits._sort.cast(distance), width) if width > 1 else bits._sort.cast(0)
    return near, width - near


def RotateLeft(bits: Any, distance: Any) -> Any:
    """`bits` turned towards the high end."""
    near, far = _distances(bits, distance)
    return (bits << near) | LShR(bits, far)


def RotateRight(bits: Any, distance: Any) -> Any:
    """`bits` turned towards the low end."""
    near, far = _distances(bits, distance)
    return LShR(bits, near) | (bits << far)


def BV2Int(bits: Any, is_signed: bool = False) -> Any:
    """The integer that `bits` spells."""
    return apply(operator("sbv_to_int" if is_signed else "bv2nat", "BV2Int"), INT, _bits(bits))


def Int2BV(integer: Any, width: int) -> Any:
    """The low bits of an integer."""
    return _indexed("int2bv", "Int2BV", [width], width, INT.cast(integer))
