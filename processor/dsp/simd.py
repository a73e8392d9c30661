"""Short vectors as values inside kernels, for the loops that the compiler does not vectorise well by itself.

A vector comes from :func:`load` or :func:`splat`, and lives in registers. It takes ``+ - * / & | <``,
lane by lane, with another of its kind or with a number. LLVM lowers it to whatever the CPU has, so
no particular instruction set is needed. Nothing is checked against bounds.

numba does not notice edits to this file: delete the ``*.nbi`` files in ``__pycache__`` after one.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable


def _register_bytes() -> int:
    chosen = config.CPU_FEATURES
    return (
        64 if "+avx512f" in (binding.get_host_cpu_features().flatten() if chosen is None else chosen) else 32
    )


DOUBLES = _register_bytes() // 8
"""The lanes of float64 that suit this CPU, for kernels that keep a dozen vectors in registers."""


class _Vector(types.Type):  # type: ignore[misc]
    """The numba type of a vector."""

    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(f"Vector({dtype}, {lanes})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    """Tells numba to hold a vector as one LLVM vector."""

    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(
            manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), kind.lanes)
        )


def _spread(context: Any, builder: Any, value: Any, kind: Any, vector: _Vector) -> Any:
    if isinstance(kind, _Vector):
        return value
    blank = context.get_value_type(vector)(ir.Undefined)
    first = builder.insert_element(
        blank, context.cast(builder, value, kind, vector.dtype), cgutils.int32_t(0)
    )
    return builder.shuffle_vector(first, blank, ir.VectorType(cgutils.int32_t, vector.lanes)(None))


def _address(context: Any, builder: Any, kind: Any, args: Any, to: Any) -> Any:
    data = context.make_array(kind)(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), to.as_pointer())


def _call(builder: Any, name: str, vector: _Vector, result: Any, *args: Any, **options: Any) -> Any:
    letter = "f" if isinstance(vector.dtype, types.Float) else "i"
    function = cgutils.get_or_insert_function(
        builder.module,
        ir.FunctionType(result, [arg.type for arg in args]),
        f"llvm.{name}.v{vector.lanes}{letter}{vector.dtype.bitwidth}",
    )
    return builder.call(function, args, **options)


def _define(function: Any, floats: Callable[..., Any], integers: Callable[..., Any] | None = None) -> None:
    """Let ``function`` take two vectors of one kind, or a vector and a number."""

    @type_callable(function)  # type: ignore[untyped-decorator]
    def typing(_context: Any) -> Any:
        def result(a: Any, b: Any) -> Any:
            vector, other = (a, b) if isinstance(a, _Vector) else (b, a)
            if not isinstance(vector, _Vector) or not (other == vector or isinstance(other, types.Number)):
                return None
            return _Vector(types.boolean, vector.lanes) if function is operator.lt else vector

        return result

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = next(kind for kind in signature.args if isinstance(kind, _Vector))
        a, b = (_spread(context, builder, *each, vector) for each in zip(args, signature.args, strict=True))
        if isinstance(vector.dtype, types.Float) or integers is None:
            return floats(builder, a, b)
        if function is operator.lt and vector.dtype.signed:
            return builder.icmp_signed("<", a, b)
        return integers(builder, a, b)

    for kinds in (_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector):
        lower_builtin(function, *kinds)(lower)


_B = ir.IRBuilder
for _plain, _in_place, _floats, _integers in (
    (operator.add, operator.iadd, _B.fadd, _B.add),
    (operator.sub, operator.isub, _B.fsub, _B.sub),
    (operator.mul, operator.imul, _B.fmul, _B.mul),
    (operator.truediv, operator.itruediv, _B.fdiv, None),
    (operator.and_, operator.iand, _B.and_, _B.and_),
    (operator.or_, operator.ior, _B.or_, _B.or_),
):
    _define(_plain, _floats, _integers)
    _define(_in_place, _floats, _integers)
_define(operator.lt, lambda b, x, y: b.fcmp_ordered("<", x, y), lambda b, x, y: b.icmp_unsigned("<", x, y))


def _load(_context: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Return ``lanes`` items, a constant number, of a C-ordered array from its flat ``index`` on."""
    if array.layout != "C" or not isinstance(lanes, types.IntegerLiteral):
        return None
    vector = _Vector(array.dtype, lanes.literal_value)

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, args, context.get_value_type(vector)), align=1)

    return vector(array, types.intp, lanes), generate


def _store(_context: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector to a C-ordered array from its flat ``index`` on."""
    if array.layout != "C" or array.dtype != vector.dtype:
        return None

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, array, args, args[2].type), align=1)

    return types.none(array, types.intp, vector), generate


def _splat(_context: Any, value: Any, lanes: Any) -> Any:
    """Return a vector with ``value`` in each of ``lanes``, a constant number."""
    if not isinstance(lanes, types.IntegerLiteral):
        return None
    vector = _Vector(types.unliteral(value), lanes.literal_value)
    return vector(vector.dtype, lanes), lambda c, b, _, args: _spread(c, b, args[0], vector.dtype, vector)


def _where(_context: Any, mask: Any, yes: Any, no: Any) -> Any:
    """Choose lane by lane between the vector ``yes`` and the vector or number ``no``."""
    return yes(mask, yes, no), lambda c, b, _, args: b.select(
        args[0], args[1], _spread(c, b, args[2], no, yes)
    )


def _convert(_context: Any, vector: Any, dtype: Any) -> Any:
    """Return the lanes as a wider or floating type. Integers must lie from 0 to 2**31."""
    result = _Vector(dtype.dtype, vector.lanes)

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        to = context.get_value_type(result)
        if isinstance(vector.dtype, types.Float):
            return builder.fpext(args[0], to)
        if isinstance(result.dtype, types.Float):
            return builder.sitofp(builder.zext(args[0], ir.VectorType(cgutils.int32_t, vector.lanes)), to)
        return builder.zext(args[0], to)

    return result(vector, dtype), generate


def _reinterpret(_context: Any, vector: Any, dtype: Any) -> Any:
    """Return the same bits as another type of the same size."""
    result = _Vector(dtype.dtype, vector.lanes)
    return result(vector, dtype), lambda c, b, _, args: b.bitcast(args[0], c.get_value_type(result))


def _lane_by_lane(name: str) -> Any:
    def definition(_context: Any, vector: Any) -> Any:
        return vector(vector), lambda _c, b, _, args: _call(b, name, vector, args[0].type, args[0])

    return definition


def _total(_context: Any, vector: Any) -> Any:
    """Return the sum of the lanes, in their own type."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        item = args[0].type.element
        if isinstance(vector.dtype, types.Float):
            return _call(
                builder, "vector.reduce.fadd", vector, item, item(-0.0), args[0], fastmath=("reassoc",)
            )
        return _call(builder, "vector.reduce.add", vector, item, args[0])

    return vector.dtype(vector), generate


def _items(_context: Any, array: Any, index: Any, stride: Any, count: Any) -> Any:
    """Return a tuple of ``count`` items, a constant number, ``stride`` apart from the flat ``index`` on.

    Many CPUs let no read pass a write whose address is still unknown. So a loop that reads an index and
    writes there waits at each turn, and one that first reads several indices does not.
    """
    if array.layout != "C" or not isinstance(count, types.IntegerLiteral):
        return None
    result = types.UniTuple(array.dtype, count.literal_value)

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        first = _address(context, builder, array, args, context.get_value_type(array.dtype))
        offsets = (builder.mul(args[2], cgutils.intp_t(k)) for k in range(count.literal_value))
        return context.make_tuple(builder, result, [builder.load(builder.gep(first, [k])) for k in offsets])

    return result(array, types.intp, types.intp, count), generate


def _bits(_context: Any, mask: Any) -> Any:
    """Return a comparison of 64 lanes as a whole number, with the first lane lowest."""
    return types.int64(mask), lambda _c, b, _, args: b.bitcast(args[0], ir.IntType(64))


def _lowest_bit(_context: Any, _number: Any) -> Any:
    """Return the place of the lowest bit that is set, in a whole number other than 0."""
    return types.int64(types.int64), lambda _c, b, _, args: b.cttz(args[0], cgutils.true_bit)


def _prefetch(_context: Any, array: Any, index: Any) -> Any:
    """Start to bring an array's item at the flat ``index`` into the cache. One out of bounds does no harm."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        for_reading, second_level, data = map(cgutils.int32_t, (0, 2, 1))
        builder.call(
            hint, [_address(context, builder, array, args, cgutils.int8_t), for_reading, second_level, data]
        )

    return types.none(array, types.intp), generate


_offer = intrinsic(prefer_literal=True)
load, store, splat, where, prefetch = map(_offer, (_load, _store, _splat, _where, _prefetch))
convert, reinterpret, total = map(_offer, (_convert, _reinterpret, _total))
sqrt, magnitude = _offer(_lane_by_lane("sqrt")), _offer(_lane_by_lane("fabs"))
items, bits, lowest_bit = map(_offer, (_items, _bits, _lowest_bit))
