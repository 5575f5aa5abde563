"""Text from a file or a pipe, however it was compressed, encoded and broken into lines."""

import codecs
import ctypes
import io
import os
import re
import select
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import chain
from typing import Any, BinaryIO, TypeAlias, cast

import numpy as np

from .errors import DataError

BLOCK = 1 << 20
LONGEST_LINE = (1 << 31) - 1
LARGEST_TEXT = 1 << 30  # of a file that is read whole
PAUSE = 0.02  # seconds; a pipe that is silent for longer has sent all that it has for now

Lines: TypeAlias = bytes | memoryview  # whole ones, each ending in LF
# It turns binary formats into text, given the first few bytes and then all the chunks.
Converter: TypeAlias = Callable[[bytes, Iterator[bytes]], Iterator[bytes]]

_LINE_SEARCH = 1 << 12  # bytes at the end of a chunk in which a line's end is looked for
_HEAD = 6  # bytes that tell compressions and encodings apart
_COMPRESSIONS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1A|\x17r)",
    "xz": rb"\xfd7zXZ\0",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
}
# bgzip's mark in the first header, and its last block (SAM specification, section 4.1)
_BGZF_START = rb"\x1f\x8b\x08\x04.{8}BC\x02\0"
_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_WIDE_ENCODINGS = {
    "utf-32": rb"\xff\xfe\0\0|\0\0\xfe\xff",
    "utf-16": rb"\xff\xfe|\xfe\xff",
    "utf-16-le": rb"([\t-~]\0){2}",
    "utf-16-be": rb"(\0[\t-~]){2}",
}
_NOT_TEXT = {
    "a Word or Excel file, or a zip archive; save it as plain text, or unpack it": rb"PK\x03\x04",
    "a Word or Excel file; save it as plain text": rb"\xd0\xcf\x11\xe0",
    "rich text (RTF); save it as plain text": rb"\{\\rtf",
    "a PDF file, not plain text": rb"%PDF-",
    "a web page or XML, not plain text; did a download fail?": rb"(?i)\s*<(!doctype|html|\?xml)",
    "a BAM file; convert it with samtools fasta": rb"BAM\x01",
    "a CRAM file; convert it with samtools fasta": rb"CRAM[\x01-\x04]",
    "a BCF file, which holds variants and no sequences": rb"BCF\x02",
    "an SRA archive; convert it with fasterq-dump": rb"NCBI\.sra",
    "an SCF trace; export it as ab1 or FASTA": rb"\.scf\0",
    "an SFF file; convert it to FASTQ": rb"\.sff\0",
    "raw signal or other data in HDF5 or POD5 format, not sequences": rb"\x89HDF|\x8bPOD",
    "a DIAMOND database; diamond getseq prints it": rb"\x6d\x83\x8e\xee\xa4\xf8\x4a\x02",
    "a 7-Zip or RAR archive; unpack it": rb"7z\xbc\xaf|Rar!\x1a",
    "a salign database, which cannot be used here or in this form; salign fetch --all prints it": rb"\x89SALIGN",
    "a tar archive; unpack it": rb".{257}ustar[\0 ]",
    "a binary file, not plain text": rb"[^\0]{0,511}\0",
}

_memchr = ctypes.CDLL(None).memchr
_memchr.argtypes = [ctypes.c_char_p, ctypes.c_int, ctypes.c_size_t]
_memchr.restype = ctypes.c_void_p


class TextSource:
    """A path, or "-" for standard input."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = os.fspath(path)
        self.name = "standard input" if self.path == "-" else self.path
        self.consumed = 0  # bytes as stored, before unpacking
        self.size = self._size()  # None for a pipe

    def blocks(self, size: int = BLOCK, convert: Converter | None = None) -> Iterator[bytes]:
        """About `size` bytes of whole lines at a time, each ending in LF: UTF-8 or, if the file is, Latin-1."""
        line = 1
        try:
            with ExitStack() as files:
                chunks = _unpacked(self._stored(size, files), size, files)
                chunks = _as_text(convert(*_peek(chunks)) if convert else chunks)
                for block in _whole_lines(chunks, least=0 if self.size is None else size // 2):
                    yield block
                    line += _count_lines(block)
        except _Unreadable as error:
            raise DataError(f"{self.name}, line {line}: {error}") from None
        except OSError as error:
            raise DataError(f"cannot read {self.name}: {error.strerror or error}") from None

    def _size(self) -> int | None:
        if self.path == "-":
            try:
                status = os.fstat(sys.stdin.fileno())
            except (AttributeError, OSError, ValueError):
                return None
        else:
            try:
                status = os.stat(self.path)
            except (OSError, ValueError) as error:
                raise DataError(f"cannot read {self.name}: {getattr(error, 'strerror', error)}") from None
        if stat.S_ISDIR(status.st_mode):
            raise DataError(f"cannot read {self.name}: it is a folder")
        return status.st_size if stat.S_ISREG(status.st_mode) else None

    def _stored(self, size: int, files: ExitStack) -> Iterator[bytes]:
        if self.path != "-":
            file: Any = files.enter_context(open(self.path, "rb", buffering=0))  # noqa: SIM115
        elif sys.stdin is None:
            raise DataError("cannot read standard input: it is closed")
        else:
            # Unbuffered, so that a thread still waiting for input holds no lock when the program ends.
            file = getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)
        read = type(file).read
        if isinstance(file, io.FileIO):
            read = _read_pipe if self.size is None else _read_to_line_end
        while chunk := read(file, size):
            self.consumed += len(chunk)
            yield chunk


def read_text(path: str | os.PathLike[str]) -> str:
    """A small file's text, with LF after every line."""
    source = TextSource(path)
    parts = []
    size = 0
    for block in source.blocks():
        size += len(block)
        if size > LARGEST_TEXT:
            raise DataError(f"{source.name} is larger than the limit of {LARGEST_TEXT:,} bytes")
        parts.append(decode(block))
    return "".join(parts)


def read_lines(path: str | os.PathLike[str]) -> list[str]:
    return read_text(path).split("\n")[:-1]


def decode(lines: bytes) -> str:
    """UTF-8, in which any invalid byte is taken for Windows' superset of Latin-1. Every space is a plain one."""
    try:
        text = lines.decode()
    except UnicodeDecodeError:
        text = re.sub("[\udc80-\udcff]", _legacy_character, lines.decode(errors="surrogateescape"))
    return text.replace("\N{NO-BREAK SPACE}", " ")


def _legacy_character(escaped: re.Match[str]) -> str:
    byte = escaped[0].encode(errors="surrogateescape")
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1")


class _Unreadable(Exception):
    """A cause that still lacks its file and line."""


class _ChunkFile(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        rest = self._rest or memoryview(next(self._chunks, b""))
        count = min(len(buffer), len(rest))
        buffer[:count] = rest[:count]
        self._rest = rest[count:]
        return count


def _read_to_line_end(file: io.FileIO, size: int) -> bytes:
    """Up to `size` bytes. A chunk of whole lines is passed on without a copy, which would hold the GIL."""
    skipped = max(size - _LINE_SEARCH, 0)
    last = os.pread(file.fileno(), size - skipped, file.tell() + skipped)
    end = last.rfind(b"\n") + 1
    return file.read(skipped + end if end else size)


def _read_pipe(pipe: io.FileIO, size: int) -> bytes:
    """Wait for some bytes, then take those that follow without a pause."""
    parts: list[bytes] = []
    while size > 0 and select.select([pipe], [], [], PAUSE if parts else None)[0]:
        part = pipe.read(min(size, 1 << 16))
        if not part:
            break
        parts.append(part)
        size -= len(part)
    return b"".join(parts)


def _peek(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    head = b""
    while len(head) < _HEAD and (chunk := next(chunks, b"")):
        head += chunk
    return head, chain([head] if head else [], chunks)


def _recognise(signatures: dict[str, bytes], head: bytes) -> str | None:
    return next((name for name, pattern in signatures.items() if re.match(pattern, head, re.DOTALL)), None)


def _unpacked(chunks: Iterator[bytes], size: int, files: ExitStack, layers: int = 2) -> Iterator[bytes]:
    """Downloads are sometimes compressed twice."""
    head, chunks = _peek(chunks)
    compression = _recognise(_COMPRESSIONS, head) if layers else None
    if compression is None:
        return chunks
    return _unpacked(_decompressed(chunks, compression, size, files), size, files, layers - 1)


def _decompressed(chunks: Iterator[bytes], compression: str, size: int, files: ExitStack) -> Iterator[bytes]:
    try:
        yield from (
            _gunzipped(chunks, size, files) if compression == "gzip" else _every_stream(chunks, compression, size)
        )
    except EOFError:
        raise _Unreadable(f"the {compression} data is truncated after this point") from None
    except (_Unreadable, MemoryError):
        raise
    except Exception as error:  # each library has its own error type
        raise _Unreadable(f"the {compression} data is damaged after this point ({error})") from None


def _gunzipped(chunks: Iterator[bytes], size: int, files: ExitStack) -> Iterator[bytes]:
    """xopen picks the fastest library. It reads every member, and refuses other bytes after them."""
    from xopen import xopen

    packed = cast(BinaryIO, io.BufferedReader(_ChunkFile(_finished_if_bgzf(chunks))))
    file = files.enter_context(xopen(packed, "rb", format="gz", threads=0))
    while text := file.read(size):
        yield b"".join([text, file.readline(_LINE_SEARCH)])  # unlike +, a long join releases the GIL


def _finished_if_bgzf(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """bgzip writes whole members, so a file that it did not finish is still valid gzip."""
    seen = b""
    while len(seen) < len(_BGZF_END) and (chunk := next(chunks, b"")):
        seen += chunk
    yield seen
    if re.match(_BGZF_START, seen, re.DOTALL):
        while _BGZF_END not in seen:
            if not (chunk := next(chunks, b"")):
                raise EOFError
            yield chunk
            seen = seen[-len(_BGZF_END) :] + chunk
    yield from chunks


def _every_stream(chunks: Iterator[bytes], compression: str, size: int) -> Iterator[bytes]:
    """Python's file classes take a later stream that they cannot read, or padding, for the end of the file."""
    packed = next(chunks)
    while packed:
        stream = _decompressor(compression)
        while not stream.eof:
            if stream.needs_input and not packed and not (packed := next(chunks, b"")):
                raise EOFError
            if text := stream.decompress(packed, size):
                yield text
            packed = b""
        packed = stream.unused_data.lstrip(b"\0")
        while not packed and (chunk := next(chunks, b"")):
            packed = chunk.lstrip(b"\0")


def _decompressor(name: str) -> Any:
    if name == "bzip2":
        import bz2

        return bz2.BZ2Decompressor()
    if name == "xz":
        import lzma

        return lzma.LZMADecompressor(lzma.FORMAT_XZ)
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    return zstd.ZstdDecompressor()


def _as_text(chunks: Iterator[bytes]) -> Iterator[bytes]:
    head, chunks = _peek(chunks)
    if encoding := _recognise(_WIDE_ENCODINGS, head):
        head, chunks = _peek(_transcoded(chunks, encoding))
    if kind := _recognise(_NOT_TEXT, head):
        raise _Unreadable(f"this is {kind}")
    return chunks


def _transcoded(chunks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    try:
        for text in codecs.iterdecode(chunks, encoding):
            yield text.encode()
    except UnicodeError:
        raise _Unreadable(f"the {encoding.upper()} text is damaged after this point") from None


def _whole_lines(chunks: Iterator[bytes], least: int) -> Iterator[bytes]:
    """Fewer than `least` bytes wait for more, so a small file is one block even if it lacks its last newline."""
    unfinished = bytearray()
    after_return = False
    for chunk in chunks:
        skip = after_return and chunk.startswith(b"\n")
        after_return = chunk.endswith(b"\r")
        lines = chunk[skip:]
        if _holds(lines, b"\r"):
            lines = lines.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        end = lines.rfind(b"\n") + 1 if len(unfinished) + len(lines) >= least else 0
        if end:
            is_whole = end == len(lines) and not unfinished
            block = lines if is_whole else b"".join([unfinished, memoryview(lines)[:end]])
            unfinished = bytearray()
            yield _without_marks(block)
        unfinished += lines[end:]
        if len(unfinished) > LONGEST_LINE:
            raise _Unreadable(f"this line is longer than the limit of {LONGEST_LINE:,} bytes")
    if unfinished:
        yield _without_marks(b"".join([unfinished, b"" if unfinished.endswith(b"\n") else b"\n"]))


def _count_lines(block: bytes) -> int:
    """Several times faster than bytes.count."""
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def _without_marks(block: bytes) -> bytes:
    """Files that were joined have byte-order marks in the middle too."""
    return block.replace(codecs.BOM_UTF8, b"") if _holds(block, codecs.BOM_UTF8[:1]) else block


def _holds(text: bytes, byte: bytes) -> bool:
    """As `byte in text`, but without the GIL."""
    return _memchr(text, ord(byte), len(text)) is not None
