"""A shard's frames. Each is a header, then a query's text in the report, then its line in the list of --no-hits."""

import struct
import zlib
from typing import Any

import numpy as np

from ...core.arrays import U8, Records, record
from ...core.jit.buffers import Buffer
from ...core.jit.kernel import inline, kernel
from ..report.base import Rendered

HEADER = struct.Struct("<QQI")  # the sizes of the two texts, and their CRC-32
HEADER_BYTES = HEADER.size
SIZE_BYTES = 8
CHECKSUM_AT = 2 * SIZE_BYTES
FRAME = record("report_start", "no_hit_start", "end")  # positions in the bytes that were read

CRC_POLYNOMIAL = 0xEDB88320  # zlib's
CRC_MASK = 0xFFFFFFFF
CRC_STEP = 8  # bytes at a time ("slicing by 8"), so that their look-ups do not wait for one another


def _crc_tables() -> Any:
    """Table k has the remainder of each byte when k zero bytes follow it."""
    remainders = np.arange(256, dtype=np.uint32)
    tables = []
    for _ in range(CRC_STEP):
        for _ in range(8):
            remainders = np.where(remainders & 1, remainders >> 1 ^ CRC_POLYNOMIAL, remainders >> 1)
        tables.append(remainders)
    return np.concatenate(tables)


CRC_TABLES = _crc_tables()


def pack_frame(report: bytes, other: bytes = b"") -> bytes:
    return HEADER.pack(len(report), len(other), zlib.crc32(other, zlib.crc32(report))) + report + other


def pack_frames(report: Rendered, no_hits: Rendered) -> Rendered:
    """A frame for each query."""
    starts = report.starts + no_hits.starts + HEADER_BYTES * np.arange(len(report.starts))
    frames = Rendered(np.empty(starts[-1], np.uint8), starts)
    _pack(report, no_hits, frames)
    return frames


@kernel
def _pack(report: Rendered, no_hits: Rendered, frames: Rendered) -> None:
    for query in range(len(frames.starts) - 1):
        text = report.text[report.starts[query] : report.starts[query + 1]]
        no_hit = no_hits.text[no_hits.starts[query] : no_hits.starts[query + 1]]
        frame = frames.text[frames.starts[query] : frames.starts[query + 1]]
        contents = frame[HEADER_BYTES:]
        contents[: len(text)] = text
        contents[len(text) :] = no_hit
        _write_number(frame[:SIZE_BYTES], len(text))
        _write_number(frame[SIZE_BYTES:CHECKSUM_AT], len(no_hit))
        _write_number(frame[CHECKSUM_AT:HEADER_BYTES], crc32(contents))


@kernel
def find_frames(data: U8, most: int, frames: Buffer) -> None:
    """The whole frames at the start of the data."""
    at = 0
    while len(frames) < most and at + HEADER_BYTES <= len(data):
        report_size = _read_number(data[at : at + SIZE_BYTES])
        no_hit_size = _read_number(data[at + SIZE_BYTES : at + CHECKSUM_AT])
        at += HEADER_BYTES
        if not (0 <= report_size <= len(data) - at and 0 <= no_hit_size <= len(data) - at - report_size):
            return
        frame = frames.append_record()
        frame.report_start = at
        frame.no_hit_start = at + report_size
        at += report_size + no_hit_size
        frame.end = at


@kernel
def count_damaged(data: U8, frames: Records) -> int:
    damaged = 0
    for number in range(len(frames)):
        start = frames[number].report_start
        header = data[start - HEADER_BYTES : start]
        if _read_number(header[CHECKSUM_AT:]) != crc32(data[start : frames[number].end]):
            damaged += 1
    return damaged


@kernel
def crc32(data: U8) -> int:
    """The same as zlib's, which a kernel cannot call."""
    crc = CRC_MASK
    whole_steps = len(data) - len(data) % CRC_STEP
    for at in range(0, whole_steps, CRC_STEP):
        before = crc
        crc = 0
        for k in range(CRC_STEP):
            byte = (data[at + k] ^ before >> 8 * k) & 0xFF
            crc ^= CRC_TABLES[256 * (CRC_STEP - 1 - k) + byte]
    for at in range(whole_steps, len(data)):
        crc = crc >> 8 ^ CRC_TABLES[(data[at] ^ crc) & 0xFF]
    return crc ^ CRC_MASK


@inline
def _write_number(field: U8, number: int) -> None:
    for k in range(len(field)):
        field[k] = number >> 8 * k


@inline
def _read_number(field: U8) -> int:
    number = 0
    for k in range(len(field)):
        number |= field[k] << 8 * k
    return number
