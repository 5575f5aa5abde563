"""The child process: answers each pickled request with object code, or with the text of an error."""

import contextlib
import gc
import os
import pickle
import signal
import sys
import traceback
from typing import Any

import llvmlite.binding as llvm

from ..isa import InstructionSet, host_architecture
from ..kernel_cache import Request

FAST_SHUFFLES = ("fast-variable-perlane-shuffle", "fast-variable-crosslane-shuffle")  # one instruction, not several


def target_machine(isa: InstructionSet) -> Any:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    native = isa.architecture in ("", host_architecture())
    triple = llvm.get_process_triple() if native else f"{isa.architecture}-unknown-linux-gnu"
    tuning = FAST_SHUFFLES if "avx2" in isa.features else ()
    features = ",".join(f"+{feature}" for feature in (*isa.features, *tuning))
    return llvm.Target.from_triple(triple).create_target_machine(features=features, opt=3, jit=True)


def compile_request(request: Request, symbol: str) -> bytes:
    """The result's struct format, a newline, and an object file that exports only `symbol`."""
    from .entry import compile_entry
    from .primitives import settings

    settings.isa, settings.checked = request.isa, request.checked
    module, name, result_format = compile_entry(request.kernel, request.signature)
    machine = target_machine(request.isa)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    for value in [*module.functions, *module.global_variables]:
        if value.name == name:
            value.name, value.linkage = symbol, "external"
        elif not value.is_declaration:
            value.linkage = "internal"
    options = llvm.create_pipeline_tuning_options(speed_level=3)
    options.loop_vectorization = True
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    return result_format.encode() + b"\n" + bytes(machine.emit_object(module))


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent reports an interrupt, and ends this process
    gc.set_threshold(200_000)  # Numba makes millions of objects that live to the end
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    while True:
        sys.path[:], request, symbol = pickle.load(sys.stdin.buffer)
        reply: bytes | str
        try:
            reply = compile_request(pickle.loads(request), symbol)
        except Exception:
            reply = traceback.format_exc(limit=-3)
        pickle.dump(reply, replies)
        replies.flush()


if __name__ == "__main__":
    with contextlib.suppress(EOFError, BrokenPipeError):
        serve()
    os._exit(0)
