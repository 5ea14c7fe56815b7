"""Python's arithmetic as LLVM instructions.

An operand is known (a Python number), shared by all lanes (an LLVM scalar) or different in each (a
vector). A mask is a boolean operand that says which lanes are meant.
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir

LANES = 8  # as many 64-bit numbers as the widest register holds; a narrower one takes them in turns

BOOL, INT, FLOAT = ir.IntType(1), ir.IntType(64), ir.DoubleType()
_RANKS = (BOOL, INT, FLOAT)

# The instruction for integers, and that for floats.
_INSTRUCTIONS = {
    operator.add: ("add", "fadd"),
    operator.sub: ("sub", "fsub"),
    operator.mul: ("mul", "fmul"),
    operator.truediv: (None, "fdiv"),
    operator.and_: ("and_", None),
    operator.xor: ("xor", None),
    operator.rshift: ("ashr", None),
}
_COMPARISONS = {
    operator.lt: "<",
    operator.le: "<=",
    operator.eq: "==",
    operator.ne: "!=",
    operator.ge: ">=",
    operator.gt: ">",
}


class LaneError(TypeError):
    """The source does something that lanes cannot."""


def is_known(operand: Any) -> bool:
    return not isinstance(operand, ir.Value)


def varies(operand: Any) -> bool:
    return not is_known(operand) and isinstance(operand.type, ir.VectorType)


def kind_of(operand: Any) -> Any:
    if not is_known(operand):
        return operand.type.element if varies(operand) else operand.type
    for python_type, kind in ((bool, BOOL), (int, INT), (float, FLOAT)):
        if isinstance(operand, python_type):
            return kind
    raise LaneError(f"a number is needed, not a {type(operand).__name__}")


def wide(kind: Any) -> Any:
    return ir.VectorType(kind, LANES)


class Maths:
    def __init__(self, builder: Any) -> None:
        self.builder = builder
        self._functions: dict[Any, Callable[..., Any]] = {
            min: partial(self._extreme, operator.lt),
            max: partial(self._extreme, operator.gt),
            abs: self._absolute,
            bool: self.truth,
            int: partial(self.convert, kind=INT),
            float: partial(self.convert, kind=FLOAT),
            round: self._round,
            np.rint: partial(self._of_float, "rint"),
            math.sqrt: partial(self._of_float, "sqrt"),
            operator.neg: partial(self.apply, operator.mul, -1),
            operator.not_: self.negate,
            operator.floordiv: self._floor_divide,
            operator.mod: self._remainder,
        }

    def apply(self, function: Any, *operands: Any) -> Any:
        """Apply an operator or a built-in function. Python itself does so to what is known."""
        if not any(
            function in offered for offered in (self._functions, _COMPARISONS, _INSTRUCTIONS)
        ):
            raise LaneError(f"{function.__name__} is not offered")
        if all(isinstance(operand, (int, float)) for operand in operands):
            return function(*operands)
        if function in self._functions:
            return self._functions[function](*operands)
        if function in _COMPARISONS:
            return self._compare(_COMPARISONS[function], *self._alike(operands, INT))
        for_ints, for_floats = _INSTRUCTIONS[function]
        is_logic = function in (operator.and_, operator.xor)
        alike = self._alike(operands, BOOL if is_logic else INT if for_ints else FLOAT)
        if name := for_floats if kind_of(alike[0]) == FLOAT else for_ints:
            return getattr(self.builder, name)(*alike)
        raise LaneError(f"{function.__name__} is not offered for these numbers")

    def choose(self, mask: Any, if_true: Any, if_false: Any) -> Any:
        if is_known(mask):
            return if_true if mask else if_false
        if isinstance(if_true, tuple):
            pairs = zip(if_true, if_false, strict=True)
            return tuple(self.choose(mask, *pair) for pair in pairs)
        if varies(mask):
            if_true = self.spread(if_true)
        return self.builder.select(mask, *self._alike((if_true, if_false), BOOL))

    def both(self, mask: Any, other: Any) -> Any:
        # Not `and`: in a lane left out by the first, the second may be undefined.
        return mask if other is True else self.choose(mask, other, False)

    def negate(self, operand: Any) -> Any:
        return self.apply(operator.xor, self.truth(operand), True)

    def truth(self, operand: Any) -> Any:
        return operand if kind_of(operand) == BOOL else self.apply(operator.ne, operand, 0)

    def in_any_lane(self, mask: Any) -> Any:
        bits = self.builder.bitcast(self.spread(mask), ir.IntType(LANES))
        return self.builder.icmp_unsigned("!=", bits, bits.type(0))

    def convert(self, operand: Any, kind: Any) -> Any:
        if is_known(operand):
            return kind(float(operand) if kind == FLOAT else int(operand))
        source = kind_of(operand)
        if source == kind:
            return operand
        name = {(BOOL, INT): "zext", (BOOL, FLOAT): "uitofp", (INT, FLOAT): "sitofp"}.get(
            (source, kind), "fptosi"
        )
        return getattr(self.builder, name)(operand, wide(kind) if varies(operand) else kind)

    def spread(self, operand: Any) -> Any:
        """Return a vector, with the same in every lane if the operand was not one."""
        if varies(operand):
            return operand
        kind, index = kind_of(operand), ir.IntType(32)
        first = self.builder.insert_element(wide(kind)(None), self.convert(operand, kind), index(0))
        return self.builder.shuffle_vector(first, first, wide(index)(None))

    def fence(self) -> None:
        """Keep fields in their blocks. LLVM would copy them all to the stack for a loop's sake."""
        self.builder.asm(ir.FunctionType(ir.VoidType(), []), "", "~{memory}", [], side_effect=True)

    def intrinsic(self, name: str, result: Any, *operands: Any) -> Any:
        module, signature = self.builder.module, ir.FunctionType(result, [x.type for x in operands])
        function = module.globals.get(name) or ir.Function(module, signature, name)
        return self.builder.call(function, operands)

    def _alike(self, operands: tuple[Any, ...], least: Any) -> list[Any]:
        kind = max([least, *map(kind_of, operands)], key=_RANKS.index)
        converted = [self.convert(operand, kind) for operand in operands]
        return list(map(self.spread, converted)) if any(map(varies, operands)) else converted

    def _compare(self, sign: str, left: Any, right: Any) -> Any:
        if kind_of(left) == INT:
            return self.builder.icmp_signed(sign, left, right)
        compare = self.builder.fcmp_unordered if sign == "!=" else self.builder.fcmp_ordered
        return compare(sign, left, right)

    def _of_float(self, name: str, operand: Any) -> Any:
        operand = self.spread(self.convert(operand, FLOAT))
        return self.intrinsic(f"llvm.{name}.v{LANES}f64", operand.type, operand)

    def _absolute(self, operand: Any) -> Any:
        if kind_of(operand) == FLOAT:
            return self._of_float("fabs", operand)
        return self.apply(max, operand, self.apply(operator.neg, operand))

    def _extreme(self, beats: Any, best: Any, *others: Any) -> Any:
        for other in others:
            best = self.choose(self.apply(beats, other, best), other, best)
        return best

    def _round(self, operand: Any) -> Any:
        return self.convert(self._of_float("rint", operand), INT)

    def _floor_divide(self, dividend: Any, divisor: Any) -> Any:
        """Round down, as Python does and the processor does not."""
        if not (is_known(divisor) and divisor > 0) or FLOAT in map(kind_of, (dividend, divisor)):
            raise LaneError("// and % are offered for an integer over a positive constant")
        quotient = self.builder.sdiv(*self._alike((dividend, divisor), INT))
        is_over = self.apply(operator.gt, self.apply(operator.mul, quotient, divisor), dividend)
        return self.apply(operator.sub, quotient, is_over)

    def _remainder(self, dividend: Any, divisor: Any) -> Any:
        whole = self.apply(operator.mul, self._floor_divide(dividend, divisor), divisor)
        return self.apply(operator.sub, dividend, whole)
