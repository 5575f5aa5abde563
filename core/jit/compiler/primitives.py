"""How an operation gets its types and its LLVM instructions."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_builtin
from numba.core.typing.templates import AbstractTemplate, infer_global, signature

from ..isa import INSTRUCTION_SETS, InstructionSet

INT32, INT64 = ir.IntType(32), ir.IntType(64)


@dataclass
class Settings:
    isa: InstructionSet = INSTRUCTION_SETS["portable"]
    checked: bool = False


settings = Settings()


@dataclass
class Emitter:
    """The place in a function where an operation's instructions go, and that operation's types."""

    context: Any
    builder: Any
    types: tuple[Any, ...]
    result: Any

    def call(self, name: str, result: Any, *arguments: Any) -> Any:
        prototype = ir.FunctionType(result, [argument.type for argument in arguments])
        return self.builder.call(cgutils.get_or_insert_function(self.builder.module, prototype, name), arguments)

    def cast(self, value: Any, source: Any, target: Any) -> Any:
        return self.context.cast(self.builder, value, source, target)

    def require(self, condition: Any) -> None:
        with self.builder.if_then(self.builder.not_(condition), likely=False):
            self.context.call_conv.return_user_exc(self.builder, IndexError)


def widened(element: Any) -> Any:
    """Kernels compute in 64 bits, so that no mix of integer types can surprise."""
    return types.float64 if isinstance(element, types.Float) else types.int64


def primitive(
    operation: Any, result_of: Callable[..., Any], *patterns: tuple[Any, ...], literals: bool = False
) -> Callable[[Any], Any]:
    """Register the decorated emitter for an operation.

    `result_of` maps argument types to the result type. Patterns say which argument types are meant, for
    operators that Numba also defines. Numbers reach the emitter in 64 bits, unless it asks for `literals`.
    """

    def register(emit: Callable[..., Any]) -> Callable[..., Any]:
        def generic(_: Any, arguments: tuple[Any, ...], keywords: Any) -> Any:
            if patterns and not any(_matches(pattern, arguments) for pattern in patterns):
                return None
            result = result_of(*arguments)
            plain = [widened(kind) if isinstance(kind, types.Number | types.Boolean) else kind for kind in arguments]
            return None if result is None else signature(result, *(arguments if literals else plain))

        infer_global(operation)(type("Template", (AbstractTemplate,), {"generic": generic, "prefer_literal": literals}))
        for pattern in patterns or [(types.VarArg(types.Any),)]:
            lowering(operation, pattern, emit)
        return emit

    return register


def lowering(operation: Any, pattern: tuple[Any, ...], emit: Callable[..., Any]) -> None:
    """Have Numba call the emitter wherever it meets the operation with such arguments."""

    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        value = emit(Emitter(context, builder, call.args, call.return_type), *values)
        return context.get_dummy_value() if value is None else value

    lower_builtin(operation, *pattern)(lower)


def _matches(pattern: tuple[Any, ...], arguments: tuple[Any, ...]) -> bool:
    return len(pattern) == len(arguments) and all(map(isinstance, arguments, pattern))


def returns(result: Any) -> Callable[..., Any]:
    return lambda *_: result
