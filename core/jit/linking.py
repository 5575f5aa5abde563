"""Making a kernel's object file callable in this process.

LLVM can link any, but loading LLVM takes longer than a small search. On x86-64 Linux an object file only has to be
copied to memory and to have some addresses filled in, which is done here. The layouts are those of the System V ABI.
"""

import ctypes
import mmap
import struct
from functools import cache
from typing import Any

from .buffers import WORKSPACE_KEY, workspace_key

_ELF_64 = b"\x7fELF\x02\x01"  # with little-endian numbers
_X86_64 = 62
_HEADER = struct.Struct("<18xH20xQ12xH")  # machine, where the table of sections is, their number
_SECTION = struct.Struct("<4xIQ8xQQIIQ8x")  # type, flags, offset, size, link, info, alignment
_SYMBOL = struct.Struct("<I2xHQ8x")  # where its name is, its section, its offset there
_RELOCATION = struct.Struct("<QIIq")  # offset, type, symbol, addend
_ADDRESS = struct.Struct("<Q")

_PROGRAM_BITS, _SYMBOL_TABLE, _RELOCATIONS, _UNWIND_TABLE = 1, 2, 4, 0x70000001  # types of section
_WRITABLE, _IN_MEMORY = 1, 2  # flags of a section
_UNDEFINED = 0  # the section of a symbol that another library defines
_ABSOLUTE_ADDRESS = 1  # R_X86_64_64, the only type of relocation that kernels have

_libc = ctypes.CDLL(None)
_libc.mprotect.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int]
_mappings: list[mmap.mmap] = []  # kept for the life of the process


def link(object_code: bytes, symbol: str) -> int:
    """The symbol's address, or 0 if the file lacks it. One thread at a time."""
    return link_directly(object_code, symbol) or link_with_llvm(object_code, symbol)


def link_directly(object_code: bytes, symbol: str) -> int:
    """Gives 0 for a file that needs more than a copy and absolute addresses."""
    machine, table_start, count = _HEADER.unpack_from(object_code)
    if not object_code.startswith(_ELF_64) or machine != _X86_64:
        return 0
    sections = list(_SECTION.iter_unpack(object_code[table_start : table_start + count * _SECTION.size]))
    contents = [object_code[offset : offset + size] for _, _, offset, size, *_ in sections]

    starts: dict[int, int] = {}  # in memory, by the section's number
    image = bytearray()
    for number, (kind, flags, *_, alignment) in enumerate(sections):
        if flags & _IN_MEMORY and kind != _UNWIND_TABLE:  # kernels throw no exceptions
            if kind != _PROGRAM_BITS or flags & _WRITABLE or alignment > mmap.PAGESIZE:
                return 0
            image += bytes(-len(image) % max(alignment, 1))
            starts[number] = len(image)
            image += contents[number]
    memory = mmap.mmap(-1, len(image), mmap.MAP_PRIVATE)
    memory.write(image)
    base = ctypes.addressof(ctypes.c_char.from_buffer(memory))

    entry_point = 0
    addresses = []  # of each symbol; 0 if it has none
    for name, section, offset in _symbols(sections, contents):
        if section == _UNDEFINED:
            addresses.append(_library_address(name))
        else:
            addresses.append(base + starts[section] + offset if section in starts else 0)
            entry_point = addresses[-1] if name == symbol else entry_point

    for number, (kind, *_, patched_section, _) in enumerate(sections):
        if kind == _RELOCATIONS and patched_section in starts:
            for offset, relocation, target, addend in _RELOCATION.iter_unpack(contents[number]):
                if relocation != _ABSOLUTE_ADDRESS or not addresses[target]:
                    return 0
                _ADDRESS.pack_into(memory, starts[patched_section] + offset, addresses[target] + addend)
    if _libc.mprotect(base, len(memory), mmap.PROT_READ | mmap.PROT_EXEC):
        return 0
    _mappings.append(memory)
    return entry_point


def _symbols(sections: list[tuple[int, ...]], contents: list[bytes]) -> list[tuple[str, int, int]]:
    """Each one's name, section and offset."""
    symbols = []
    for number, (kind, _, _, _, names_section, _, _) in enumerate(sections):
        if kind == _SYMBOL_TABLE:
            names = contents[names_section]
            for start, section, offset in _SYMBOL.iter_unpack(contents[number]):
                symbols.append((names[start : names.index(0, start)].decode(), section, offset))
    return symbols


@cache
def _library_address(name: str) -> int:
    """Of a function of the C library, such as realloc or exp; 0 if there is none."""
    if name == WORKSPACE_KEY:
        return ctypes.addressof(workspace_key)
    return ctypes.cast(getattr(_libc, name, 0), ctypes.c_void_p).value or 0


def link_with_llvm(object_code: bytes, symbol: str) -> int:
    from llvmlite.binding import ObjectFileRef

    engine = _llvm_engine()
    engine.add_object_file(ObjectFileRef.from_data(object_code))
    engine.finalize_object()
    return int(engine.get_function_address(symbol))


@cache
def _llvm_engine() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    llvm.add_symbol(WORKSPACE_KEY, ctypes.addressof(workspace_key))
    machine = llvm.Target.from_default_triple().create_target_machine(jit=True)
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
