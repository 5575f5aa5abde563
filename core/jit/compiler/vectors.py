"""LLVM instructions for the operations of `core/vector.py` that are the same on every processor."""
# mypy: disable-error-code="misc"

import operator
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.datamodel import models, register_default

from .. import vector
from ..isa import WIDEST
from .primitives import INT32, INT64, Emitter, primitive, returns, settings, widened
from .spans import Span, address

TRUTH = ir.IntType(1)


class VectorType(types.Type):
    def __init__(self, element: Any, lanes: int) -> None:
        self.element, self.lanes = element, lanes
        self.floating = isinstance(element, types.Float)
        self.signed = bool(getattr(element, "signed", False))
        super().__init__(f"vector({element}x{lanes})")

    @property
    def llvm(self) -> Any:
        if self.floating:
            return ir.VectorType(ir.DoubleType() if self.element.bitwidth == 64 else ir.FloatType(), self.lanes)
        return ir.VectorType(ir.IntType(getattr(self.element, "bitwidth", 1)), self.lanes)

    @property
    def suffix(self) -> str:
        return f"v{self.lanes}{'f' if self.floating else 'i'}{self.element.bitwidth}"


@register_default(VectorType)
class VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        super().__init__(manager, kind, kind.llvm)


def vector_like(like: Any, *_: Any) -> VectorType:
    if isinstance(like, VectorType):
        return like
    width = WIDEST if isinstance(like.element, types.Float) else settings.isa.width
    return VectorType(like.element, width // like.itemsize)


def common_type(*kinds: Any) -> VectorType | None:
    """The one vector type among operands that may also be numbers."""
    vectors = {kind for kind in kinds if isinstance(kind, VectorType)}
    return vectors.pop() if len(vectors) == 1 else None


def mask_type(*kinds: Any) -> VectorType | None:
    compared = common_type(*kinds)
    return compared and VectorType(types.boolean, compared.lanes)


def shuffle(out: Emitter, first: Any, second: Any, order: Iterable[int]) -> Any:
    places = list(order)
    return out.builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(INT32, len(places)), places))


def as_vector(out: Emitter, value: Any, source: Any, kind: VectorType) -> Any:
    if isinstance(source, VectorType):
        return value
    first = out.builder.insert_element(kind.llvm(None), out.cast(value, source, kind.element), INT32(0))
    return shuffle(out, first, first, [0] * kind.lanes)


def operands(out: Emitter, *values: Any) -> tuple[Any, ...]:
    """The type of an operation's last arguments, then each as a vector."""
    kinds = out.types[-len(values) :]
    kind = common_type(*kinds)
    assert kind
    return kind, *(as_vector(out, value, source, kind) for value, source in zip(values, kinds, strict=True))


def convert(out: Emitter, value: Any, source: VectorType, target: VectorType) -> Any:
    builder, grows = out.builder, target.element.bitwidth > source.element.bitwidth
    if source.llvm == target.llvm:
        return value
    if source.floating:
        step = (builder.fpext if grows else builder.fptrunc) if target.floating else builder.fptosi
    elif target.floating:
        step = builder.sitofp if source.signed else builder.uitofp
    else:
        step = (builder.sext if source.signed else builder.zext) if grows else builder.trunc
    return step(value, target.llvm)


def _arithmetic(names: tuple[str, str, str], out: Emitter, *values: Any) -> Any:
    kind, a, b = operands(out, *values)
    return getattr(out.builder, names[2 if kind.floating else 0 if kind.signed else 1])(a, b)


def _compare(symbol: str, out: Emitter, *values: Any) -> Any:
    kind, a, b = operands(out, *values)
    method = "fcmp_ordered" if kind.floating else "icmp_signed" if kind.signed else "icmp_unsigned"
    return getattr(out.builder, method)(symbol, a, b)


def _lanewise(name: str, out: Emitter, kind: VectorType, a: Any, b: Any) -> Any:
    if kind.floating:
        return out.builder.select(out.builder.fcmp_ordered({"max": ">", "min": "<"}[name], a, b), a, b)
    return out.call(f"llvm.{'s' if kind.signed else 'u'}{name}.{kind.suffix}", kind.llvm, a, b)


def _binary(name: str, out: Emitter, *values: Any) -> Any:
    return _lanewise(name, out, *operands(out, *values))


_PAIRS = ((VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType))
_OPERATORS = {  # the instruction for signed, unsigned and float lanes
    "add": ("add", "add", "fadd"),
    "sub": ("sub", "sub", "fsub"),
    "mul": ("mul", "mul", "fmul"),
    "truediv": ("sdiv", "udiv", "fdiv"),
    "and": ("and_", "and_", ""),
    "or": ("or_", "or_", ""),
    "xor": ("xor", "xor", ""),
    "lshift": ("shl", "shl", ""),
    "rshift": ("ashr", "lshr", ""),
}
for _name, _instructions in _OPERATORS.items():
    for _prefix in ("", "i"):
        primitive(getattr(operator, f"__{_prefix}{_name}__"), common_type, *_PAIRS)(partial(_arithmetic, _instructions))
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    primitive(getattr(operator, _name), mask_type, *_PAIRS)(partial(_compare, _symbol))
primitive(operator.invert, common_type, (VectorType,))(lambda out, mask: out.builder.not_(mask))
primitive(vector.maximum, common_type)(partial(_binary, "max"))
primitive(vector.minimum, common_type)(partial(_binary, "min"))
primitive(vector.add_saturated, common_type)(partial(_binary, "add.sat"))
primitive(vector.subtract_saturated, common_type)(partial(_binary, "sub.sat"))

_WHOLE = returns(types.int64)
primitive(vector.lanes, _WHOLE)(lambda out, _: INT64(vector_like(out.types[0]).lanes))
primitive(vector.lowest, _WHOLE)(lambda out, _: INT64(out.types[0].element.minval))
primitive(vector.highest, _WHOLE)(lambda out, _: INT64(out.types[0].element.maxval))
primitive(vector.splat, vector_like)(lambda out, _, value: as_vector(out, value, out.types[1], out.result))
primitive(vector.lane_numbers, vector_like)(lambda out, _: out.result.llvm(list(range(out.result.lanes))))
primitive(vector.trailing_zeros, _WHOLE)(lambda out, word: out.builder.cttz(word, TRUTH(0)))
primitive(vector.leading_zeros, _WHOLE)(lambda out, word: out.builder.ctlz(word, TRUTH(0)))
primitive(vector.count_ones, _WHOLE)(lambda out, word: out.builder.ctpop(word))
primitive(vector.shift_right, _WHOLE)(lambda out, word, count: out.builder.lshr(word, count))


def read(out: Emitter, kind: Span, span: Any, at: Any, lanes: int) -> Any:
    return out.builder.load(address(out, kind, span, at, lanes, VectorType(kind.element, lanes).llvm), align=1)


def write(out: Emitter, kind: Span, span: Any, at: Any, value: Any) -> None:
    out.builder.store(value, address(out, kind, span, at, value.type.count, value.type), align=1)


@primitive(vector.load, vector_like)
def _load(out: Emitter, span: Any, at: Any) -> Any:
    return read(out, out.types[0], span, at, out.result.lanes)


@primitive(vector.load_as, vector_like)
def _load_as(out: Emitter, _: Any, span: Any, at: Any) -> Any:
    stored = VectorType(out.types[1].element, out.result.lanes)
    return convert(out, read(out, out.types[1], span, at, stored.lanes), stored, out.result)


@primitive(vector.store, returns(types.none))
def _store(out: Emitter, span: Any, at: Any, value: Any) -> None:
    kind, _, source = out.types
    write(out, kind, span, at, convert(out, value, source, VectorType(kind.element, source.lanes)))


@primitive(vector.select, lambda mask, chosen, other: common_type(chosen, other))
def _select(out: Emitter, mask: Any, *choices: Any) -> Any:
    return out.builder.select(mask, *operands(out, *choices)[1:])


@primitive(vector.bits, _WHOLE)
def mask_bits(out: Emitter, mask: Any) -> Any:
    return out.builder.zext(out.builder.bitcast(mask, ir.IntType(mask.type.count)), INT64)


def _lane_type(kind: VectorType, *_: Any) -> Any:
    return widened(kind.element)


@primitive(vector.lane, _lane_type)
def _lane(out: Emitter, value: Any, index: Any) -> Any:
    return out.cast(out.builder.extract_element(value, index), out.types[0].element, out.result)


def _fold(out: Emitter, value: Any, combine: Callable[[VectorType, Any, Any], Any]) -> Any:
    kind = out.types[0]
    while kind.lanes > 1:
        kind = VectorType(kind.element, kind.lanes // 2)
        halves = (shuffle(out, value, value, range(start, start + kind.lanes)) for start in (0, kind.lanes))
        value = combine(kind, *halves)
    return _lane(out, value, INT32(0))


@primitive(vector.largest, _lane_type)
def _largest(out: Emitter, value: Any) -> Any:
    kind = out.types[0]
    if kind.floating:
        return _fold(out, value, partial(_lanewise, "max", out))
    name = f"llvm.vector.reduce.{'s' if kind.signed else 'u'}max.{kind.suffix}"
    return out.cast(out.call(name, kind.llvm.element, value), kind.element, out.result)


@primitive(vector.total, _lane_type)
def _total(out: Emitter, value: Any) -> Any:
    return _fold(out, value, lambda kind, a, b: (out.builder.fadd if kind.floating else out.builder.add)(a, b))


@primitive(vector.spread_last, common_type)
def _spread_last(out: Emitter, value: Any) -> Any:
    return shuffle(out, value, value, [out.result.lanes - 1] * out.result.lanes)


@primitive(vector.reverse, common_type)
def _reverse(out: Emitter, value: Any) -> Any:
    return shuffle(out, value, value, reversed(range(out.result.lanes)))


@primitive(vector.shift_in, common_type)
def _shift_in(out: Emitter, *values: Any) -> Any:
    kind, before, value = operands(out, *values)
    return shuffle(out, before, value, range(kind.lanes - 1, 2 * kind.lanes - 1))


@primitive(vector.running_maximum, common_type)
def _running_maximum(out: Emitter, value: Any) -> Any:
    """Sklansky's scan: each upper half takes its lower half's last lane. Most steps stay within 16 bytes."""
    kind, half = out.result, 1
    while half < kind.lanes:
        order = [(k & -half) - 1 if k & half else k for k in range(kind.lanes)]
        value, half = _lanewise("max", out, kind, value, shuffle(out, value, value, order)), 2 * half
    return value
