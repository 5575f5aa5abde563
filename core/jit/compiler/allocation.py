"""The code of `buffers.py`: buffers that grow, and temporaries that are given back when a kernel returns."""
# mypy: disable-error-code="misc, untyped-decorator"

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.datamodel import models, register_default
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, signature

from ...arrays import CACHE_LINE
from .. import buffers
from ..buffers import ADDRESS, CAPACITY, HEADER_WORDS, LENGTH, WORKSPACE_DEPTH, WORKSPACE_KEY
from .primitives import INT32, INT64, Emitter, lowering, primitive, returns, settings, widened
from .spans import Span, get_item, make_span, set_item, size_of, slice_of

BIT, BYTES, WORDS = ir.IntType(1), cgutils.voidptr_t, INT64.as_pointer()
POISON = 0xA5  # fills abandoned memory when bounds are checked, so that a stale slice shows in the tests
_PUSH = "salign_push_header"


class BufferType(types.Type):
    def __init__(self, element: Any) -> None:
        self.span = Span(element)
        super().__init__(f"buffer({element})")


@register_default(BufferType)
class BufferModel(models.PrimitiveModel):
    """The address of its header."""

    def __init__(self, manager: Any, kind: BufferType) -> None:
        super().__init__(manager, kind, WORDS)


def buffer_of(dtype: np.dtype[Any]) -> BufferType:
    return BufferType(from_dtype(dtype))


def _word(builder: Any, words: Any, index: int) -> Any:
    return builder.gep(words, [INT64(index)])


def _call_libc(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    return Emitter(None, builder, (), None).call(name, result, *arguments)


def _shared_function(module: Any, name: str, prototype: Any, define: Callable[..., None]) -> Any:
    """Each module that needs it defines it, and linking keeps one copy."""
    function = cgutils.get_or_insert_function(module, prototype, name)
    if function.is_declaration:
        function.linkage = "linkonce_odr"
        function.attributes.add("noinline")
        define(ir.IRBuilder(function.append_basic_block()), *function.args)
    return function


def _define_reallocate(builder: Any, header: Any, capacity: Any, kept_bytes: Any) -> None:
    """Move a buffer's first bytes to a larger block. Returns whether there was memory for it."""
    result = builder.alloca(BYTES)
    status = _call_libc(builder, "posix_memalign", INT32, result, INT64(CACHE_LINE), capacity)
    with builder.if_then(builder.icmp_signed("!=", status, INT32(0))):
        builder.ret(BIT(False))
    old = builder.inttoptr(builder.load(_word(builder, header, ADDRESS)), BYTES)
    new = builder.load(result)
    cgutils.raw_memcpy(builder, new, old, kept_bytes, 1)
    if settings.checked:
        _call_libc(builder, "memset", BYTES, old, INT32(POISON), kept_bytes)
        builder.fence("seq_cst")  # or the optimiser drops what is written just before `free`
    _call_libc(builder, "free", ir.VoidType(), old)
    builder.store(builder.ptrtoint(new, INT64), _word(builder, header, ADDRESS))
    builder.store(capacity, _word(builder, header, CAPACITY))
    builder.ret(BIT(True))


def _set_length(out: Emitter, kind: BufferType, header: Any, length: Any) -> None:
    builder, itemsize = out.builder, INT64(kind.span.itemsize)
    if settings.checked:
        out.require(builder.icmp_signed(">=", length, INT64(0)))
    needed = builder.mul(length, itemsize)
    is_full = builder.icmp_unsigned(">", needed, builder.load(_word(builder, header, CAPACITY)))
    with builder.if_then(is_full, likely=False):
        # Growing by half each time keeps the cost of copying in proportion to the final size.
        capacity = builder.add(needed, builder.lshr(needed, INT64(1)))
        kept_bytes = builder.mul(builder.load(_word(builder, header, LENGTH)), itemsize)
        prototype = ir.FunctionType(BIT, [WORDS, INT64, INT64])
        reallocate = _shared_function(builder.module, "salign_reallocate", prototype, _define_reallocate)
        with builder.if_then(builder.not_(builder.call(reallocate, [header, capacity, kept_bytes])), likely=False):
            out.context.call_conv.return_exc(builder)  # Python sees a MemoryError
    builder.store(length, _word(builder, header, LENGTH))


def _elements(out: Emitter, header: Any) -> Any:
    builder = out.builder
    address = builder.inttoptr(builder.load(_word(builder, header, ADDRESS)), BYTES)
    return make_span(builder, address, builder.load(_word(builder, header, LENGTH)))


def _as_span(out: Emitter, *more_types: Any) -> Emitter:
    """For the operations that a buffer shares with an array."""
    return Emitter(out.context, out.builder, (out.types[0].span, *(more_types or out.types[1:])), out.result)


@primitive(len, returns(types.int64), (BufferType,))
def _length(out: Emitter, header: Any) -> Any:
    return out.builder.load(_word(out.builder, header, LENGTH))


def _item_type(kind: BufferType, *_: Any) -> Any:
    element = kind.span.element
    return element if isinstance(element, types.Record) else widened(element)


@primitive(operator.getitem, _item_type, (BufferType, types.Integer))
def _get_item(out: Emitter, header: Any, at: Any) -> Any:
    return get_item(_as_span(out), _elements(out, header), at)


@primitive(operator.getitem, lambda kind, _: kind.span, (BufferType, types.SliceType))
def _slice(out: Emitter, header: Any, bounds: Any) -> Any:
    return slice_of(_as_span(out), _elements(out, header), bounds)


@primitive(
    operator.setitem,
    returns(types.none),
    *[(BufferType, types.Integer, value) for value in (types.Number, types.Boolean, types.Record)],
)
def _set_item(out: Emitter, header: Any, at: Any, value: Any) -> None:
    set_item(_as_span(out), _elements(out, header), at, value)


@infer_getattr
class _Methods(AttributeTemplate):
    key = BufferType


def _method(name: str, result_of: Callable[..., Any]) -> Callable[[Any], Any]:
    """Register the decorated emitter as a method of buffers."""

    def generic(template: Any, arguments: tuple[Any, ...], _: Any) -> Any:
        plain = [widened(kind) if isinstance(kind, types.Number | types.Boolean) else kind for kind in arguments]
        return signature(result_of(template.this), *plain, recvr=template.this)

    def register(emit: Callable[..., Any]) -> Callable[..., Any]:
        key = f"buffer.{name}"
        template = type("Template", (AbstractTemplate,), {"key": key, "generic": generic})
        setattr(_Methods, f"resolve_{name}", lambda _, kind: types.BoundFunction(template, kind))
        lowering(key, (BufferType, types.VarArg(types.Any)), emit)
        return emit

    return register


@_method("resize", returns(types.none))
def _resize(out: Emitter, header: Any, length: Any) -> None:
    _set_length(out, out.types[0], header, length)


@_method("grow", lambda kind: kind.span)
def _grow(out: Emitter, header: Any, count: Any) -> Any:
    builder, kind = out.builder, out.types[0]
    old_length = _length(out, header)
    _set_length(out, kind, header, builder.add(old_length, count))
    start = builder.extract_value(_elements(out, header), 0)
    return make_span(builder, builder.gep(start, [builder.mul(old_length, INT64(kind.span.itemsize))]), count)


@_method("append", returns(types.none))
def _append(out: Emitter, header: Any, value: Any) -> None:
    if isinstance(out.types[1], types.Record):  # it may lie in this very buffer, which may move
        copy = cgutils.alloca_once(out.builder, value.type.pointee)
        cgutils.raw_memcpy(out.builder, copy, value, INT64(1), out.types[1].size)
        value = copy
    set_item(_as_span(out, types.int64, out.types[1]), _grow(out, header, INT64(1)), INT64(0), value)


@_method("append_record", _item_type)
def _append_record(out: Emitter, header: Any) -> Any:
    added = _grow(out, header, INT64(1))
    cgutils.memset(out.builder, out.builder.extract_value(added, 0), INT64(out.types[0].span.itemsize), 0)
    return get_item(_as_span(out, types.int64), added, INT64(0))


@_method("extend", returns(types.none))
def _extend(out: Emitter, header: Any, values: Any) -> None:
    builder, span = out.builder, out.types[0].span
    if out.types[1] != span:
        raise TypeError(f"a {out.types[0]} cannot be extended by a {out.types[1]}")
    count = size_of(out, values)
    target = builder.extract_value(_grow(out, header, count), 0)
    cgutils.raw_memcpy(builder, target, builder.extract_value(values, 0), count, span.itemsize)


def _workspace(builder: Any) -> Any:
    module = builder.module
    key = module.globals.get(WORKSPACE_KEY) or ir.GlobalVariable(module, INT64, WORKSPACE_KEY)
    return _call_libc(builder, "pthread_getspecific", WORDS, builder.load(key))


def _define_push(builder: Any) -> None:
    """The next header of the thread's workspace, emptied but with its memory; null if there is none left."""
    workspace = _workspace(builder)
    depth = builder.load(workspace)
    with builder.if_then(builder.icmp_signed("==", depth, INT64(WORKSPACE_DEPTH))):
        builder.ret(WORDS(None))
    builder.store(builder.add(depth, INT64(1)), workspace)
    header = builder.gep(workspace, [builder.add(builder.mul(depth, INT64(HEADER_WORDS)), INT64(1))])
    builder.store(INT64(0), _word(builder, header, LENGTH))
    builder.ret(header)


@primitive(buffers.temporary_buffer, lambda element: BufferType(element.dtype))
def _temporary_buffer(out: Emitter, _: Any) -> Any:
    builder = out.builder
    header = builder.call(_shared_function(builder.module, _PUSH, ir.FunctionType(WORDS, []), _define_push), [])
    out.require(cgutils.is_not_null(builder, header))
    return header


@primitive(buffers.temporary, lambda element, _: element if isinstance(element, Span) else Span(element.dtype))
def _temporary(out: Emitter, element: Any, length: Any) -> Any:
    header = _temporary_buffer(out, element)
    _set_length(out, BufferType(out.result.element), header, length)
    return _elements(out, header)


_leave_temporaries = {_PUSH}  # the names of the functions that return with more of the workspace in use


def release_temporaries_on_return(module: Any) -> None:
    """Make each function that takes temporaries restore the workspace's depth, unless it is merged into its caller."""
    for function in list(module.functions):
        calls = (step for block in function.blocks for step in block.instructions if isinstance(step, ir.CallInstr))
        if not any(call.callee.name in _leave_temporaries for call in calls):
            continue
        if "alwaysinline" in function.attributes:
            _leave_temporaries.add(function.name)
            continue
        builder = ir.IRBuilder()
        builder.position_at_start(function.entry_basic_block)
        workspace = _workspace(builder)
        depth = builder.load(workspace)
        for block in function.blocks:
            if isinstance(block.terminator, ir.Ret):
                builder.position_before(block.terminator)
                builder.store(depth, workspace)
