"""salign's own linker beside LLVM's, and what it asks of Linux beside what LLVM says."""

import ctypes
import math
import struct
import subprocess
import sys

import llvmlite.binding as llvm
import pytest

from salign.core.jit import isa, linking

pytestmark = pytest.mark.skipif((sys.platform, isa.host_architecture()) != ("linux", "x86_64"), reason="LLVM links")

# A table of constants, a call within the file, and a call to the C library.
MODULE = """
@table = internal {storage} [3 x double] [double 0.5, double 1.5, double 2.5], align 64
declare double @{function}(double)
define internal double @look_up(i64 %at) noinline {{
  %address = getelementptr [3 x double], ptr @table, i64 0, i64 %at
  %value = load volatile double, ptr %address
  ret double %value
}}
define double @entry(i64 %at) {{
  %value = call double @look_up(i64 %at)
  %result = call double @{function}(double %value)
  ret double %result
}}
"""
ENTRY = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int64)


def object_code(storage="constant", function="exp", **settings):
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_default_triple().create_target_machine(jit=True, **settings)
    return machine.emit_object(llvm.parse_assembly(MODULE.format(storage=storage, function=function)))


def test_code_that_is_linked_directly_runs():
    entry = ENTRY(linking.link_directly(object_code(), "entry"))
    assert [entry(at) for at in range(3)] == [math.exp(0.5), math.exp(1.5), math.exp(2.5)]


def test_writable_data_is_left_to_llvm():
    code = object_code(storage="global")
    assert linking.link_directly(code, "entry") == 0
    assert ENTRY(linking.link(code, "entry"))(1) == math.exp(1.5)


def test_whatever_else_it_does_not_know_is_declined():
    code = object_code()
    for_aarch64 = code[:18] + struct.pack("<H", 183) + code[20:]
    for other in (object_code(function="in_no_library"), object_code(codemodel="small", reloc="pic"), for_aarch64):
        assert linking.link_directly(other, "entry") == 0


def test_linux_and_llvm_agree_on_the_instruction_sets():
    present = llvm.get_host_cpu_features()
    sets = [each for each in isa.INSTRUCTION_SETS.values() if all(map(present.get, each.features))]
    assert isa.supported() == sets


def test_a_small_search_loads_nothing_that_is_slow_and_needless(sample_data):
    queries = str(sample_data / "dna_queries.fa")
    words = ["blastn", "-query", queries, "-subject", queries, "-outfmt", "6"]
    code = f"import sys; from salign.cli.main import main; main({words}); print(*sys.modules, file=sys.stderr)"
    for _ in range(2):  # the first may compile
        done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    slow = {
        "llvmlite.binding",
        "numba",
        "subprocess",
        "hashlib",
        "shutil",
        "numpy.ma",
        "Bio",
        "rich",
        "importlib.metadata",
    }
    assert done.stdout
    assert slow & set(done.stderr.split()) == set()
