"""The kernels' numbers against Python's."""

import math
import random
import struct

import numpy as np
import pytest

from salign.cli.report.numbers import BIT_SCORE, SHORT_EVALUE, scores
from salign.cli.report.text.printf import FloatFormat, integers


def hard_values():
    """Of every size and sign, with ties, near ties and powers of ten, and the neighbours of each."""
    rng = random.Random(1)
    values = [0.0, 5e-324, 2.0**62, 2.0**53, 1e300, 0.0009, 99.9, 99.97, 99999.0, 999999.5, 99.95, 0.00009999995]
    values += [abs(struct.unpack("d", rng.randbytes(7) + bytes([rng.randrange(0x45)]))[0]) for _ in range(1000)]
    values += [10 ** rng.uniform(-8, 19) for _ in range(1000)]
    values += [float(f"1e{power}") for power in range(-323, 22)]
    values += [number / 2**power for number in range(1, 100) for power in range(0, 18, 2)]
    values += [number / 2 * 10**power for number in range(1, 60, 2) for power in range(17)]
    for digits in (1, 3, 4, 6, 15):
        for _ in range(300):
            exponent = rng.choice([rng.randrange(-330, 4), rng.randrange(-20, 8)])
            values.append(float(f"{rng.randrange(10 ** (digits - 1), 10**digits)}5e{exponent}"))
        values += [float(f"{'9' * digits}5e{exponent}") for exponent in range(-40, 4)]
    values = np.concatenate([values, np.nextafter(values, 0), np.nextafter(values, math.inf)])
    return np.concatenate([values, -values[::7]])


VALUES = hard_values()


@pytest.mark.parametrize(
    "spec", ["%d", "%.0f", "%.1f", "%.3f", "%.6f", "%.0e", "%.2e", "%.3e", "%g", "%.3g", "%.15g", "%#8.3g"]
)
def test_floats_are_written_as_by_printf(spec):
    assert FloatFormat((math.inf, spec), missing="?")(VALUES).decoded() == [spec % x for x in VALUES.tolist()]


def test_blasts_rules_for_the_pairwise_view():
    def evalue(x):
        if x < 0.0009:
            return "0.0" if x < 1e-180 else f"{x:.0e}"
        return f"{x:.{3 if x < 0.1 else 2 if x < 1 else 1 if x < 10 else 0}f}"

    def bits(x):
        return f"{x:.3e}" if x > 99999 else str(int(x)) if x > 99.9 else f"{x:.1f}"

    assert SHORT_EVALUE(abs(VALUES)).decoded() == list(map(evalue, abs(VALUES).tolist()))
    assert BIT_SCORE(VALUES).decoded() == list(map(bits, VALUES.tolist()))
    assert scores(VALUES).decoded() == [f"{x + 0.0:.6f}".rstrip("0").rstrip(".") for x in VALUES.tolist()]


def test_what_is_no_number_gets_a_word():
    values = np.array([math.nan, 1.5, math.inf])
    assert scores(values).decoded() == ["N/A", "1.5", "N/A"]
    assert scores(values, "null").decoded() == ["null", "1.5", "null"]


def test_integers_of_every_length():
    values = [sign * (10**power + step) for power in range(19) for step in (-1, 0, 1) for sign in (1, -1)]
    values.append(2**63 - 1)
    assert integers(np.array(values)).decoded() == list(map(str, values))
