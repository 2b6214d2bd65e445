"""A bit mask of any fixed number of words, as a native type of the compiler.

Kernels write `a & ~b` and `if mask:`, and are compiled for the width of the arrays that they are given,
so gene trees of up to 64 leaves pay nothing for the larger ones.
"""

import operator
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

Mask = Any
_INT64 = ir.IntType(64)


@cache
def mask_dtype(leaves: int) -> np.dtype:
    """The array type for masks of this many bits. Widths are powers of two, so that few are ever compiled."""
    words = 1 << ((leaves - 1) // 64).bit_length()
    return np.dtype([("words", np.uint64, (words,))])


def prefix_masks(leaves: int) -> np.ndarray:
    """Mask i holds the first i bits."""
    dtype = mask_dtype(leaves)
    data = b"".join(((1 << count) - 1).to_bytes(dtype.itemsize, "little") for count in range(leaves + 1))
    return np.frombuffer(data, dtype).copy()


class MaskType(types.Type):
    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(name=f"Mask{bits}")


@register_model(MaskType)
class _MaskModel(models.PrimitiveModel):
    def __init__(self, manager: Any, mask: MaskType) -> None:
        super().__init__(manager, mask, ir.IntType(mask.bits))


def _define(function: Any, arity: int, emit: Callable[..., Any], result: Any = None) -> None:
    def unary(mask: Any) -> Any:
        return (result or mask) if isinstance(mask, MaskType) else None

    def binary(left: Any, right: Any) -> Any:
        return unary(left) if left == right else None

    type_callable(function)(lambda context: unary if arity == 1 else binary)
    lower_builtin(function, *[MaskType] * arity)(lambda context, builder, signature, values: emit(builder, *values))


def _compiled_only(name: str) -> Any:
    def function(mask: Mask) -> Any:
        raise NotImplementedError(f"{name} exists only in compiled code")

    return function


def _low_word(builder: Any, value: Any) -> Any:
    return builder.trunc(value, _INT64) if value.type.width > 64 else value


def _emit_highest_bit(builder: Any, mask: Any) -> Any:
    return builder.lshr(mask.type(1 << (mask.type.width - 1)), builder.ctlz(mask, ir.IntType(1)(1)))


def _emit_fold(builder: Any, mask: Any) -> Any:
    folded = _low_word(builder, mask)
    for shift in range(64, mask.type.width, 64):
        word = _low_word(builder, builder.lshr(mask, mask.type(shift)))
        folded = builder.add(builder.mul(folded, _INT64(0x2545F4914F6CDD1D)), word)
    return folded


count = _compiled_only("count")
lowest_index = _compiled_only("lowest_index")
lowest_bit = _compiled_only("lowest_bit")
highest_bit = _compiled_only("highest_bit")
fold = _compiled_only("fold")

for _operator in (operator.and_, operator.iand):
    _define(_operator, 2, lambda builder, a, b: builder.and_(a, b))
for _operator in (operator.or_, operator.ior):
    _define(_operator, 2, lambda builder, a, b: builder.or_(a, b))
_define(operator.invert, 1, lambda builder, a: builder.not_(a))
_define(operator.eq, 2, lambda builder, a, b: builder.icmp_unsigned("==", a, b), types.boolean)
_define(operator.ne, 2, lambda builder, a, b: builder.icmp_unsigned("!=", a, b), types.boolean)
_define(operator.not_, 1, lambda builder, a: builder.icmp_unsigned("==", a, a.type(0)), types.boolean)
_define(bool, 1, lambda builder, a: builder.icmp_unsigned("!=", a, a.type(0)), types.boolean)
_define(count, 1, lambda builder, a: _low_word(builder, builder.ctpop(a)), types.int64)
_define(lowest_index, 1, lambda builder, a: _low_word(builder, builder.cttz(a, ir.IntType(1)(1))), types.int64)
_define(lowest_bit, 1, lambda builder, a: builder.and_(a, builder.neg(a)))
_define(highest_bit, 1, _emit_highest_bit)
_define(fold, 1, _emit_fold, types.uint64)
