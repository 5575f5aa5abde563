"""Each vector operation, at each width, against NumPy."""

from typing import NamedTuple

import numpy as np
import pytest

from salign.core.arrays import record
from salign.core.jit import vector as v
from salign.core.jit.isa import INSTRUCTION_SETS
from salign.core.jit.kernel import flatten, kernel
from salign.core.jit.kernel_cache import Request, compile_in_child


@kernel
def every_operation(a, b, codes, table, out):
    x, y = v.load(a, 1), v.load(b, 0)
    v.store(out, 0, x + y - 3)
    v.store(out, 64, v.add_saturated(x, y))
    v.store(out, 128, v.subtract_saturated(x, y))
    v.store(out, 192, v.maximum(x, v.minimum(y, 5)))
    v.store(out, 256, v.select((x > y) & ~(x == 7), x >> 1, 9))
    v.store(out, 320, v.lookup(table, 3, v.load_as(x, codes, 0)))
    v.store(out, 384, v.shift_in(y, x))
    v.store(out, 448, v.running_maximum(x))
    v.store(out, 512, v.reverse(x) ^ v.spread_last(y) ^ v.lane_numbers(x))
    kept = v.store_where(out, 576, x < y, x)
    return v.lanes(a), kept, v.bits(x < y), v.largest(x), v.total(x), v.lane(x, 2), v.lowest(a), v.highest(a)


@kernel
def transposed(source, starts, target):
    v.transpose(source, starts, 2, target, 0)
    return v.lanes(source)


def operands(dtype):
    rng, limits = np.random.default_rng(1), np.iinfo(dtype)
    a, b, table = (rng.integers(limits.min, limits.max, 70, dtype, endpoint=True) for _ in range(3))
    return a, b, rng.integers(0, 32, 64, np.uint8), table, np.zeros(640, dtype)


@pytest.mark.parametrize("dtype", [np.int8, np.uint8, np.int16, np.int32])
def test_integer_operations(each_isa, dtype):
    a, b, codes, table, out = operands(dtype)
    lanes, kept, *scalars = every_operation(a, b, codes, table, out)
    assert lanes == each_isa.width // a.itemsize
    x, y, limits = a[1 : lanes + 1], b[:lanes], np.iinfo(dtype)
    expected = [
        x + y - dtype(3),
        np.clip(x.astype(int) + y, limits.min, limits.max),
        np.clip(x.astype(int) - y, limits.min, limits.max),
        np.maximum(x, np.minimum(y, 5)),
        np.where((x > y) & (x != 7), x >> 1, 9),
        table[3 + codes[:lanes]],
        [y[-1], *x[:-1]],
        np.maximum.accumulate(x),
        x[::-1] ^ y[-1] ^ np.arange(lanes, dtype=dtype),
    ]
    np.testing.assert_array_equal(out.reshape(10, 64)[:9, :lanes], expected)
    np.testing.assert_array_equal(out[576 : 576 + kept], x[x < y])
    assert scalars[0] % 2**64 == sum(1 << int(k) for k in np.flatnonzero(x < y))
    assert scalars[1:] == [x.max(), x.sum(dtype=dtype), x[2], limits.min, limits.max]


def test_transpose(each_isa):
    rng = np.random.default_rng(2)
    source, starts, target = rng.integers(0, 256, 999, np.uint8), rng.integers(0, 900, 64), np.zeros(1024, np.uint8)
    lanes = transposed(source, starts, target)
    expected = source[starts[:lanes] + 2 + np.arange(16)[:, None]]
    np.testing.assert_array_equal(target[: 16 * lanes].reshape(16, lanes), expected)


@kernel
def float_sum(values):
    sums = v.splat(values, 0.0)
    for at in range(0, len(values), v.lanes(values)):
        sums += v.load(values, at) * 0.1 / 3.0
    return v.total(sums)


def test_floats_round_alike_everywhere(each_isa):
    values = np.random.default_rng(3).random(64)
    sums = sum(row * 0.1 / 3.0 for row in values.reshape(8, 8))
    while len(sums) > 1:
        sums = sums[: len(sums) // 2] + sums[len(sums) // 2 :]
    assert float_sum(values) == sums[0]


@pytest.mark.parametrize("dtype", [np.int8, np.int16])
def test_neon_cross_compiles(dtype):
    request = Request(every_operation, flatten(operands(dtype), []), INSTRUCTION_SETS["neon"], False)
    elf = compile_in_child(request, "entry").partition(b"\n")[2]
    assert elf[:4] == b"\x7fELF"
    assert int.from_bytes(elf[18:20], "little") == 183  # AArch64


class Bundle(NamedTuple):
    values: np.ndarray
    scale: float
    at: int


class Outcome(NamedTuple):
    scaled: float
    ones: int


SQUARES = np.arange(8, dtype=np.uint8) ** 2


@kernel
def use_arrays(bundle, records) -> Outcome:
    scratch = v.local_array(np.int16, 8)
    scratch[:] = 2
    scratch[4:] = bundle.values[1:5]
    records[0].count = scratch[3] + scratch[4] + SQUARES[3] + len(v.reinterpret(scratch, np.int32))
    records[1] = records[0]
    v.prefetch(bundle.values, 1 << 40)
    return Outcome(bundle.values[bundle.at] * bundle.scale, v.count_ones(v.shift_right(-1, 60)))


def test_arrays_records_and_named_tuples():
    records = np.zeros(2, record("count", floats=("share",)))
    outcome = use_arrays(Bundle(np.arange(10, 20, dtype=np.int16), 0.5, 9), records)
    assert outcome == Outcome(9.5, 4) and outcome.ones == 4
    assert records["count"].tolist() == [26, 26]


@pytest.mark.parametrize("at", [-1, 10])
def test_bounds_checks_catch_a_stray_index(at):
    with pytest.raises(IndexError, match="use_arrays"):
        use_arrays(Bundle(np.zeros(10, np.int16), 0.5, at), np.zeros(2, record("count", floats=("share",))))
