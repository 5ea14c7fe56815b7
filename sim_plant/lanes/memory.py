"""What a function's arguments and variables stand for while it is walked.

Attributes and subscripts lead to a `Place`, which is read and written under a mask. An index
outside an array raises IndexError, even in a branch that no house takes.
"""

import operator
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from sim_plant.lanes.maths import BOOL, FLOAT, INT, LANES, LaneError, Maths, kind_of, varies, wide

_BYTE = ir.IntType(8)
# For each type in an array: how it is stored, its kind, and the instructions to and from that.
_STORAGE = {
    types.boolean: (_BYTE, BOOL, "trunc", "zext"),
    types.uint16: (ir.IntType(16), INT, "zext", "trunc"),
    types.int64: (INT, INT, "bitcast", "bitcast"),
    types.float32: (ir.FloatType(), FLOAT, "fpext", "fptrunc"),
    types.float64: (FLOAT, FLOAT, "bitcast", "bitcast"),
}


@dataclass(frozen=True)
class House:
    """The index of each lane's own house: `first`, a multiple of `LANES`, and those after it."""

    first: Any
    stop: Any  # of the whole loop


class Place(ABC):
    @abstractmethod
    def read(self, mask: Any) -> Any: ...

    @abstractmethod
    def write(self, value: Any, mask: Any) -> None: ...


class Variable(Place):
    """A number, or a tuple of them, that some lanes may set and others not."""

    def __init__(self, maths: Maths, like: Any) -> None:
        self._maths = maths
        self._parts = [Variable(maths, part) for part in like] if isinstance(like, tuple) else None
        if self._parts is None:
            self._kind = kind_of(like)
            self._pointer = cgutils.alloca_once(maths.builder, wide(self._kind))

    @classmethod
    def holding(cls, maths: Maths, value: Any) -> "Variable":
        variable = cls(maths, value)
        variable.write(value, True)
        return variable

    def read(self, mask: Any = True) -> Any:
        if self._parts is not None:
            return tuple(part.read() for part in self._parts)
        return self._maths.builder.load(self._pointer)

    def write(self, value: Any, mask: Any) -> None:
        if self._parts is not None:
            for part, each in zip(self._parts, value, strict=True):
                part.write(each, mask)
        else:
            kept = self._maths.choose(mask, _fitted(self._maths, value, self._kind), self.read())
            self._maths.builder.store(kept, self._pointer)


class _Stored(Place):
    def __init__(self, maths: Maths, pointer: Any, number_type: Any) -> None:
        self._maths, self._builder = maths, maths.builder
        if number_type not in _STORAGE:
            raise LaneError(f"an array of {number_type} cannot be taken")
        self._stored, self._kind, self._widen, self._narrow = _STORAGE[number_type]
        self._pointer = self._builder.bitcast(pointer, wide(self._stored).as_pointer())

    def _widened(self, stored: Any) -> Any:
        kind = wide(self._kind) if varies(stored) else self._kind
        return getattr(self._builder, self._widen)(stored, kind)

    def _narrowed(self, value: Any) -> Any:
        fitted = _fitted(self._maths, value, self._kind)
        return getattr(self._builder, self._narrow)(fitted, wide(self._stored))


class _Field(_Stored):
    """A block is whole, and one thread's alone, so lanes left out can be written as they were."""

    def read(self, mask: Any = True) -> Any:
        return self._widened(self._builder.load(self._pointer, align=1))

    def write(self, value: Any, mask: Any) -> None:
        kept = self._maths.choose(mask, _fitted(self._maths, value, self._kind), self.read())
        self._builder.store(self._narrowed(kept), self._pointer, align=1)


class _Elements(_Stored):
    """Neighbours in an ordinary array, which may end before the last lane."""

    def read(self, mask: Any) -> Any:
        zeros = wide(self._stored)(None)
        return self._widened(self._masked("load", zeros.type, [self._pointer], mask, zeros))

    def write(self, value: Any, mask: Any) -> None:
        self._masked("store", ir.VoidType(), [self._narrowed(value), self._pointer], mask)

    def _masked(self, verb: str, result: Any, operands: list[Any], mask: Any, *rest: Any) -> Any:
        name = f"llvm.masked.{verb}.v{LANES}{self._stored.intrinsic_name}.p0"
        alignment = ir.IntType(32)(1)
        return self._maths.intrinsic(
            name, result, *operands, alignment, self._maths.spread(mask), *rest
        )


class _Shared(_Stored):
    """One element for all lanes."""

    def read(self, mask: Any) -> Any:
        pointer = self._builder.bitcast(self._pointer, self._stored.as_pointer())
        return self._widened(self._builder.load(pointer))

    def write(self, value: Any, mask: Any) -> None:
        raise LaneError("a house may write only to its own elements")


class _Block:
    """The state objects of `LANES` houses. Its attributes are theirs."""

    def __init__(self, maths: Maths, pointer: Any, record: Any) -> None:
        for name, field in record.fields.items():
            start = maths.builder.gep(
                maths.builder.bitcast(pointer, _BYTE.as_pointer()), [INT(field.offset)]
            )
            if isinstance(field.type, types.Record):
                setattr(self, name, _Block(maths, start, field.type))
                continue
            length, number_type = field.type.nitems // LANES, field.type.dtype
            row_bytes = LANES * number_type.bitwidth // 8
            number_type = types.boolean if number_type == types.uint8 else number_type
            rows = tuple(
                _Field(maths, maths.builder.gep(start, [INT(row * row_bytes)]), number_type)
                for row in range(length)
            )
            setattr(self, name, rows[0] if field.type.ndim == 1 else rows)


class _Array:
    def __init__(self, maths: Maths, context: Any, array_type: Any, value: Any) -> None:
        if array_type.layout != "C" or not array_type.mutable:
            raise LaneError(
                "arrays must be writable and contiguous, with houses along the last axis"
            )
        self._maths, self._context, self._type = maths, context, array_type
        self._array = context.make_array(array_type)(context, maths.builder, value)

    def __getitem__(self, index: Any) -> Any:
        maths, element = self._maths, self._type.dtype
        *rows, last = index if isinstance(index, tuple) else (index,)
        if len(rows) + 1 != self._type.ndim or any(map(varies, (*rows, last))):
            raise LaneError(
                "an array needs an index for each axis: the house, or one that all share"
            )
        if not isinstance(last, House):
            return _Shared(maths, self._pointer_to(rows, last, last), element)
        ends = (last.first, maths.apply(operator.sub, last.stop, 1))
        if isinstance(element, types.Record):
            blocks = (maths.apply(operator.floordiv, end, LANES) for end in ends)
            return _Block(maths, self._pointer_to(rows, *blocks), element)
        return _Elements(maths, self._pointer_to(rows, *ends), element)

    def _pointer_to(self, rows: list[Any], column: Any, last_column: Any) -> Any:
        builder, context = self._maths.builder, self._context
        *index, last = (self._maths.convert(each, INT) for each in (*rows, column, last_column))
        lengths = cgutils.unpack_tuple(builder, self._array.shape)
        for at, length in zip((*index[:-1], last), lengths, strict=True):
            with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", at, length)):
                context.call_conv.return_user_exc(builder, IndexError, ("outside an array",))
        return cgutils.get_item_pointer(context, builder, self._type, self._array, index)


def argument_of(maths: Maths, context: Any, numba_type: Any, value: Any) -> Any:
    """Return what stands for an argument that numba has passed."""
    if isinstance(numba_type, types.Array):
        return _Array(maths, context, numba_type, value)
    if isinstance(numba_type, types.BaseTuple):
        parts = zip(numba_type, cgutils.unpack_tuple(maths.builder, value), strict=True)
        make = getattr(getattr(numba_type, "instance_class", None), "_make", tuple)
        return make(argument_of(maths, context, *part) for part in parts)
    if numba_type not in (types.boolean, types.int64, types.float64):
        raise LaneError(f"an argument of type {numba_type} cannot be taken")
    return value


def _fitted(maths: Maths, value: Any, kind: Any) -> Any:
    if kind_of(value) not in (kind, BOOL) and kind != FLOAT:
        raise LaneError("a variable or field must keep its type")
    return maths.spread(maths.convert(value, kind))
