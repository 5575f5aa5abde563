"""The vector operations that move data between lanes, for which each instruction set has its own way."""

from typing import Any

from llvmlite import ir
from numba import types

from ...alphabet import CODES
from .. import vector
from .primitives import INT32, INT64, Emitter, primitive, returns, settings
from .spans import address
from .vectors import VectorType, mask_bits, read, shuffle, write

BLOCK = 16  # x86 byte shuffles stay within blocks of this size
BYTE = ir.IntType(8)
_BYTE_SHUFFLES = {16: "ssse3.pshuf.b.128", 32: "avx2.pshuf.b", 64: "avx512.pshuf.b.512"}


def _bytes(out: Emitter, value: Any, size: int) -> Any:
    return out.builder.bitcast(value, ir.VectorType(BYTE, size))


def _lookup_bytes(out: Emitter, table: Any, codes: Any) -> Any:
    """Each byte of `codes` picks one of the table's 32."""
    isa, builder, size = settings.isa, out.builder, codes.type.count
    if "avx512vbmi" in isa.features:
        doubled = shuffle(out, table, table, [k % CODES for k in range(size)])
        return out.call("llvm.x86.avx512.permvar.qi.512", codes.type, doubled, codes)
    low, high = (shuffle(out, table, table, [base + k % BLOCK for k in range(size)]) for base in (0, BLOCK))
    if isa.name == "neon":
        return out.call("llvm.aarch64.neon.tbl2.v16i8", codes.type, low, high, codes)
    low, high = (out.call(f"llvm.x86.{_BYTE_SHUFFLES[size]}", codes.type, half, codes) for half in (low, high))
    return builder.select(builder.icmp_signed(">", codes, codes.type([BLOCK - 1] * size)), high, low)


def _lookup_type(table: Any, _: Any, codes: VectorType) -> VectorType | None:
    return VectorType(table.element, codes.lanes) if table.element.bitwidth == codes.element.bitwidth else None


@primitive(vector.lookup, _lookup_type)
def _lookup(out: Emitter, table: Any, at: Any, codes: Any) -> Any:
    isa, builder, kind, result = settings.isa, out.builder, out.types[0], out.result
    if not isa.features or kind.itemsize > 2:
        values = result.llvm(None)
        for lane in map(INT32, range(result.lanes)):
            index = builder.add(at, builder.zext(builder.extract_element(codes, lane), INT64))
            values = builder.insert_element(values, builder.load(address(out, kind, table, index, 1)), lane)
        return values
    row = read(out, kind, table, at, CODES)
    if kind.itemsize == 1:
        return _lookup_bytes(out, row, codes)
    if isa.width == 64:
        return out.call("llvm.x86.avx512.permvar.hi.512", result.llvm, row, codes)
    row, codes = _bytes(out, row, 2 * CODES), _bytes(out, codes, isa.width)
    low, high = (_lookup_bytes(out, shuffle(out, row, row, range(byte, 2 * CODES, 2)), codes) for byte in (0, 1))
    order = [k - 1 + isa.width if k % 2 else k for k in range(isa.width)]
    return builder.bitcast(shuffle(out, low, high, order), result.llvm)


@primitive(vector.store_where, lambda span, _, mask, value: types.int64 if span.element == value.element else None)
def _store_where(out: Emitter, span: Any, at: Any, mask: Any, value: Any) -> Any:
    builder, kind, source = out.builder, out.types[0], out.types[3]
    if settings.isa.width == 64 and kind.itemsize >= 4:
        packed = out.call(f"llvm.x86.avx512.mask.compress.{source.suffix}", value.type, value, value, mask)
        write(out, kind, span, at, packed)
    else:
        for lane in map(INT32, range(source.lanes)):
            builder.store(builder.extract_element(value, lane), address(out, kind, span, at, 1))
            at = builder.add(at, builder.zext(builder.extract_element(mask, lane), INT64))
    return builder.ctpop(mask_bits(out, mask))


@primitive(vector.transpose, returns(types.none))
def _transpose(out: Emitter, source: Any, starts: Any, offset: Any, target: Any, at: Any) -> None:
    """Four rounds of interleaving transpose a square of 16 rows; a wide vector does several squares at once."""
    builder, width = out.builder, settings.isa.width

    def piece(lane: int) -> Any:
        start = builder.load(address(out, out.types[1], starts, INT64(lane), 1))
        start = out.cast(start, out.types[1].element, types.int64)
        return read(out, out.types[0], source, builder.add(start, offset), BLOCK)

    def joined(pieces: list[Any]) -> Any:
        if len(pieces) == 1:
            return pieces[0]
        middle = len(pieces) // 2
        return shuffle(out, joined(pieces[:middle]), joined(pieces[middle:]), range(BLOCK * len(pieces)))

    rows = [joined([piece(lane) for lane in range(row, width, BLOCK)]) for row in range(BLOCK)]
    half = BLOCK // 2
    orders = [[k - k % BLOCK + base + k % BLOCK // 2 + k % 2 * width for k in range(width)] for base in (0, half)]
    for _ in range(4):
        rows = [shuffle(out, rows[row], rows[row + half], order) for row in range(half) for order in orders]
    for k, row in enumerate(rows):
        write(out, out.types[3], target, builder.add(at, INT64(k * width)), row)
