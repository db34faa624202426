"""Four complex numbers, one from each of four designs, held in SIMD registers.

The loops of a 30 x 30 factorisation are too short for the compiler to vectorise. With this type a
kernel reads as the scalar algorithm, and runs on four matrices at once. An array of lanes is
float64 and C-contiguous, shaped (entries, 2, LANES): real parts, then imaginary parts.
"""

import inspect
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from forward_models._numerics.compiling import inline

LANES = 4

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_FUSE = ("contract",)
# An opaque pointer needs the type stated, which llvmlite takes only from 0.44.
_LOADED = {"typ": _VECTOR} if "typ" in inspect.signature(ir.IRBuilder.load).parameters else {}


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__("arraysynth_vector")


_vector = _VectorType()
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))

Lanes = tuple[Any, Any]


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    offset = builder.mul(arguments[1], arguments[1].type(LANES))
    return builder.bitcast(builder.gep(data, [offset]), _VECTOR.as_pointer())


@intrinsic
def _load(typing: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return builder.load(address, align=8, **_LOADED)

    return _vector(array, types.intp), emit


@intrinsic
def _store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.intp, _vector), emit


@intrinsic
def _splat(typing: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.Constant(_VECTOR, None)
        for lane in range(LANES):
            vector = builder.insert_element(vector, arguments[0], ir.IntType(32)(lane))
        return vector

    return _vector(types.float64), emit


def _arithmetic(instruction: str) -> Any:
    def typed(typing: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments, flags=_FUSE)

        return _vector(_vector, _vector), emit

    typed.__name__ = instruction
    return intrinsic(typed)


_add, _sub, _mul, _div = map(_arithmetic, ("fadd", "fsub", "fmul", "fdiv"))


@inline
def zero() -> Lanes:
    return _splat(0.0), _splat(0.0)


@inline
def load(array: Any, entry: int) -> Lanes:
    return _load(array, 2 * entry), _load(array, 2 * entry + 1)


@inline
def store(array: Any, entry: int, value: Lanes) -> None:
    _store(array, 2 * entry, value[0])
    _store(array, 2 * entry + 1, value[1])


@inline
def times(a: Lanes, b: Lanes) -> Lanes:
    return _sub(_mul(a[0], b[0]), _mul(a[1], b[1])), _add(_mul(a[0], b[1]), _mul(a[1], b[0]))


@inline
def reciprocal(a: Lanes) -> Lanes:
    norm = _add(_mul(a[0], a[0]), _mul(a[1], a[1]))
    return _div(a[0], norm), _div(_sub(_splat(0.0), a[1]), norm)


@inline
def minus_dot(start: Lanes, a: Any, a_at: int, b: Any, b_at: int, count: int) -> Lanes:
    """`start` less the sum of the products of `count` entries of `a` and of `b`."""
    # Four separate sums, so that no multiply-add waits for the one before.
    rr, ii = zero()
    ri, ir = zero()
    for k in range(count):
        left, right = load(a, a_at + k), load(b, b_at + k)
        rr, ii = _add(rr, _mul(left[0], right[0])), _add(ii, _mul(left[1], right[1]))
        ri, ir = _add(ri, _mul(left[0], right[1])), _add(ir, _mul(left[1], right[0]))
    return _sub(start[0], _sub(rr, ii)), _sub(start[1], _add(ri, ir))
