"""Numba would optimise each function, copy it into every caller and turn each into code for the host.

Here it only keeps their LLVM modules, to be linked and optimised once. That saves a third of the compile time, and
lets a kernel use another processor's instructions.
"""
# mypy: disable-error-code="misc"

from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen

from .allocation import release_temporaries_on_return


class Unlinked(JITCodeLibrary):
    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.modules: list[Any] = []
        self.callees: list[Unlinked] = []

    def add_ir_module(self, module: Any) -> None:
        release_temporaries_on_return(module)
        super().add_ir_module(module)

    def add_llvm_module(self, module: Any) -> None:
        self.modules.append(module)

    def add_linking_library(self, library: "Unlinked") -> None:
        self.callees.append(library)

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def linked(self) -> Any:
        """One module with this function and all that it calls."""
        whole, libraries = llvm.parse_assembly(""), [self]
        for library in libraries:
            libraries += [callee for callee in dict.fromkeys(library.callees) if callee not in libraries]
            for module in library.modules:
                whole.link_in(module, preserve=True)
        return whole


def take_over_linking() -> None:
    """From now on, this process can run nothing that Numba compiles."""
    JITCPUCodegen._library_class = Unlinked
    JITCPUCodegen.set_env = lambda *_: None
