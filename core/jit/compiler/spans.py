"""Arrays as kernels see them: an address and a length.

Unlike Numba's arrays they have no negative indexes, strides or reference counts, which makes inner loops
and compilation faster, and their bounds checks also cover vector loads and stores.
"""
# mypy: disable-error-code="misc, untyped-decorator"

import operator
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.datamodel import models, register_default
from numba.core.imputils import lower_constant
from numba.extending import typeof_impl

from ...arrays import CACHE_LINE
from .. import vector
from .primitives import INT32, INT64, Emitter, primitive, returns, settings, widened


class Span(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"span({element})")

    @property
    def itemsize(self) -> int:
        return int(self.element.size if isinstance(self.element, types.Record) else self.element.bitwidth // 8)


@register_default(Span)
class SpanModel(models.StructModel):
    def __init__(self, manager: Any, span: Span) -> None:
        super().__init__(manager, span, [("data", types.voidptr), ("size", types.int64)])


def span_of(dtype: np.dtype[Any]) -> Span:
    return Span(types.uint8 if dtype.kind == "b" else from_dtype(dtype))


def make_span(builder: Any, pointer: Any, size: Any) -> Any:
    return cgutils.make_anonymous_struct(builder, [builder.bitcast(pointer, cgutils.voidptr_t), size])


def size_of(out: Emitter, span: Any) -> Any:
    return out.builder.extract_value(span, 1)


def address(out: Emitter, kind: Span, span: Any, at: Any, count: Any, pointee: Any = None) -> Any:
    """A pointer to `count` elements from `at` on; a count of None is never checked."""
    builder = out.builder
    if settings.checked and count is not None:
        size, count = size_of(out, span), INT64(count) if isinstance(count, int) else count
        fits = builder.icmp_unsigned("<=", count, builder.sub(size, at))
        out.require(builder.and_(builder.icmp_unsigned("<=", at, size), fits))
    element = out.context.get_data_type(kind.element)
    pointer = builder.gep(builder.bitcast(builder.extract_value(span, 0), element.as_pointer()), [at])
    return builder.bitcast(pointer, (pointee or element).as_pointer())


@typeof_impl.register(np.ndarray)
def _type_of_table(table: Any, _: Any) -> Span:
    return span_of(table.dtype)


@lower_constant(Span)
def _embed_table(context: Any, builder: Any, kind: Span, table: Any) -> Any:
    content = cgutils.make_bytearray(table.tobytes())
    constant = cgutils.global_constant(builder, "table", content)
    constant.align = CACHE_LINE
    return make_span(builder, constant, INT64(table.size))


primitive(len, returns(types.int64), (Span,))(size_of)


def _item_type(span: Span, _: Any) -> Any:
    return span.element if isinstance(span.element, types.Record) else widened(span.element)


@primitive(operator.getitem, _item_type, (Span, types.Integer), (Span, types.Boolean))
def get_item(out: Emitter, span: Any, at: Any) -> Any:
    kind = out.types[0]
    pointer = address(out, kind, span, at, 1)
    if isinstance(kind.element, types.Record):
        return pointer
    return out.cast(out.builder.load(pointer, align=1), kind.element, out.result)


@primitive(
    operator.setitem,
    returns(types.none),
    *[(Span, types.Integer, value) for value in (types.Number, types.Boolean, types.Record)],
)
def set_item(out: Emitter, span: Any, at: Any, value: Any) -> None:
    kind = out.types[0]
    target = address(out, kind, span, at, 1)
    if not isinstance(kind.element, types.Record):
        out.builder.store(_element(out, value), target, align=1)
    elif out.types[2] == kind.element:
        cgutils.raw_memmove(out.builder, target, value, INT64(1), kind.itemsize)
    else:
        raise TypeError("a record can only be stored among records of its own type")


def _element(out: Emitter, value: Any) -> Any:
    return out.cast(value, out.types[2], out.types[0].element)


@primitive(operator.getitem, lambda span, _: span, (Span, types.SliceType))
def slice_of(out: Emitter, span: Any, bounds: Any) -> Any:
    """Bounds are not clipped, and there is no step."""
    builder, limits = out.builder, out.context.make_helper(out.builder, out.types[1], bounds)
    open_ended = builder.icmp_signed("==", limits.stop, INT64(np.iinfo(np.int64).max))
    size = builder.sub(builder.select(open_ended, size_of(out, span), limits.stop), limits.start)
    return make_span(builder, address(out, out.types[0], span, limits.start, size), size)


@primitive(operator.setitem, returns(types.none), (Span, types.SliceType, types.Number))
def _fill(out: Emitter, span: Any, bounds: Any, value: Any) -> None:
    part, value = slice_of(out, span, bounds), _element(out, value)
    with cgutils.for_range(out.builder, size_of(out, part)) as loop:
        out.builder.store(value, address(out, out.types[0], part, loop.index, None), align=1)


@primitive(
    operator.setitem,
    lambda target, _, source: types.none if target == source else None,
    (Span, types.SliceType, Span),
)
def _copy(out: Emitter, span: Any, bounds: Any, source: Any) -> None:
    kind, part = out.types[0], slice_of(out, span, bounds)
    size = size_of(out, part)
    target, origin = (address(out, kind, side, INT64(0), size) for side in (part, source))
    cgutils.raw_memmove(out.builder, target, origin, size, kind.itemsize)


@primitive(vector.store_tuple, returns(types.none))
def _store_tuple(out: Emitter, span: Any, at: Any, values: Any) -> None:
    kind = out.types[0]
    for offset, item_type in enumerate(out.types[2]):
        item = out.cast(out.builder.extract_value(values, offset), item_type, kind.element)
        out.builder.store(item, address(out, kind, span, out.builder.add(at, INT64(offset)), 1), align=1)


@primitive(vector.reinterpret, lambda _, element: Span(element.instance_type))
def _reinterpret(out: Emitter, span: Any, _: Any) -> Any:
    builder = out.builder
    size = builder.udiv(builder.mul(size_of(out, span), INT64(out.types[0].itemsize)), INT64(out.result.itemsize))
    return make_span(builder, builder.extract_value(span, 0), size)


@primitive(
    vector.local_array,
    lambda element, size: Span(element.instance_type) if isinstance(size, types.IntegerLiteral) else None,
    literals=True,
)
def _local_array(out: Emitter, _: Any, size: Any) -> Any:
    with out.builder.goto_entry_block():
        room = out.builder.alloca(ir.ArrayType(ir.IntType(8), out.types[1].literal_value * out.result.itemsize))
    room.align = CACHE_LINE
    return make_span(out.builder, room, size)


def _prefetch(nearness: int, out: Emitter, span: Any, at: Any) -> None:
    pointer = address(out, out.types[0], span, at, None, ir.IntType(8))
    read, data = INT32(0), INT32(1)
    out.call("llvm.prefetch.p0", ir.VoidType(), pointer, read, INT32(nearness), data)


primitive(vector.prefetch, returns(types.none))(partial(_prefetch, 3))
primitive(vector.prefetch_far, returns(types.none))(partial(_prefetch, 2))
