"""A kernel as Numba compiles it, behind an entry point that takes its arguments as one block of words."""
# mypy: disable-error-code="misc, untyped-decorator"

from collections.abc import Iterator
from functools import cache
from itertools import count
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.core.imputils import lower_constant
from numba.extending import intrinsic, models, register_model, typeof_impl

from ..buffers import Buffer
from ..kernel import Kernel
from ..source import KernelSource
from . import permutes  # noqa: F401  (registers its operations)
from .allocation import buffer_of
from .primitives import INT64, settings, widened
from .spans import Span, make_span, span_of
from .unlinked import take_over_linking

take_over_linking()

_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
WORDS = types.CPointer(types.int64)


class KernelType(types.Dispatcher):
    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        # Numba would compile the callee again for each constant that it is called with.
        return super().get_call_type(context, tuple(map(types.unliteral, arguments)), keywords)


register_model(KernelType)(models.OpaqueModel)
lower_constant(KernelType)(lambda context, *_: context.get_dummy_value())


@cache
def _dispatcher(kernel: Kernel, *_: Any) -> Any:
    return njit(kernel.function, forceinline=kernel.always_inline, **_OPTIONS)


@typeof_impl.register(Kernel)
def _type_of_kernel(kernel: Kernel, _: Any) -> KernelType:
    return KernelType(_dispatcher(kernel, settings.isa, settings.checked))


def _numba_type(description: Any) -> Any:
    if isinstance(description, np.dtype):
        return span_of(description)
    if isinstance(description, tuple):
        container, *items = description
        if container is Buffer:
            return buffer_of(*items)
        return types.BaseTuple.from_types([_numba_type(item) for item in items], container)
    return types.float64 if description == "float" else types.int64


def _word(builder: Any, words: Any, index: int, kind: Any = INT64) -> Any:
    return builder.bitcast(builder.gep(words, [INT64(index)]), kind.as_pointer())


def _unpack(context: Any, builder: Any, kind: Any, words: Any, places: Iterator[int]) -> Any:
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_unpack(context, builder, item, words, places) for item in kind])
    if isinstance(kind, Span):
        data = builder.load(_word(builder, words, next(places), cgutils.voidptr_t))
        return make_span(builder, data, builder.load(_word(builder, words, next(places))))
    return builder.load(_word(builder, words, next(places), context.get_value_type(kind)))


def _result_items(kind: Any) -> list[Any]:
    return list(kind) if isinstance(kind, types.BaseTuple) else [] if kind == types.none else [kind]


def compile_entry(kernel: KernelSource, signature: Any) -> tuple[Any, str, str]:
    """An LLVM module, the entry point's name, and the struct format of the result, which replaces the arguments."""
    argument_types = _numba_type(signature)
    result_types = []

    @intrinsic
    def unpack(_: Any, words: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
            return _unpack(context, builder, argument_types, values[0], count())

        return argument_types(words), emit

    @intrinsic
    def pack(_: Any, words: Any, result: Any) -> Any:
        result_types.append(result)

        def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
            items = cgutils.unpack_tuple(builder, values[1]) if isinstance(result, types.BaseTuple) else values[1:]
            for index, kind in enumerate(_result_items(result)):
                item: ir.Value = context.cast(builder, items[index], kind, widened(kind))
                builder.store(item, _word(builder, values[0], index, item.type))

        return types.none(words, result), emit

    def entry(words: Any) -> None:
        pack(words, kernel(*unpack(words)))  # type: ignore[operator]

    compiled = njit((WORDS,), **_OPTIONS)(entry).overloads[WORDS,]
    result = result_types[-1]
    codes = "".join("d" if isinstance(kind, types.Float) else "q" for kind in _result_items(result))
    result_format = f"({codes})" if isinstance(result, types.BaseTuple) else codes
    return compiled.library.linked(), compiled.fndesc.mangled_name, result_format
