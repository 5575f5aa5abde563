"""Kernels that write numbers exactly as printf does."""

import math
import re
from typing import Any

import numpy as np

from ....core.arrays import F64, I64, U8, Array, Records, record
from ....core.jit.buffers import Buffer
from ....core.jit.kernel import inline, kernel
from .strings import StringBuffer, Strings, bytes_of, end_string, strings_of, written_by

ZERO, POINT, MINUS, PLUS, SPACE = b"0.-+ "
TRUNCATED, SCIENTIFIC, FIXED, GENERAL = b"defg"  # printf's letters
SMALLEST_FIXED_EXPONENT = -4  # below it, %g changes to scientific notation
LARGEST = 2.0**62  # the kernels keep a whole part in 64 bits, and leave larger numbers to Python
MOST_PRECISION = 15  # so that the digits, as a double, can still show a half

# The printf format of the numbers that are below a limit.
CONVERSION = record("letter", "width", "precision", "drops_zeros", floats=("limit",))

# Powers of ten, each as a double and what that double leaves out. Writing the smallest double takes 10^340, which no
# double holds, so all are divided by POWER_SCALE.
POWER_SCALE = 2.0**300
_EXACT_POWERS = [10**exponent for exponent in range(324 + MOST_PRECISION + 2)]
POWERS = np.array([power / int(POWER_SCALE) for power in _EXACT_POWERS])
POWER_RESTS = np.array(
    [
        (power * denominator - numerator * int(POWER_SCALE)) / (denominator * int(POWER_SCALE))
        for power, (numerator, denominator) in zip(_EXACT_POWERS, map(float.as_integer_ratio, POWERS), strict=True)
    ]
)
WHOLE_POWERS = np.array(_EXACT_POWERS[:19], np.int64)  # all that fit 64 bits


def integers(values: Array) -> Strings:
    return written_by(_write_integers, np.ascontiguousarray(values, np.int64))


class FloatFormat:
    """Printf formats by the size of the number: each pair is a limit, and the format of what is below it.

    The last limit is infinity. With `drops_zeros`, %f loses the zeros that end a fraction, as %g does.
    """

    def __init__(self, *ranges: tuple[float, str], missing: str, drops_zeros: bool = False) -> None:
        self._ranges = ranges
        self._missing = missing
        self._conversions = np.array([_conversion(*each, drops_zeros) for each in ranges], CONVERSION)

    def __call__(self, values: Array, missing: str | None = None) -> Strings:
        """`missing` stands for NaN and infinity, if not the format's own word."""
        values = np.ascontiguousarray(values, np.float64)
        strings = written_by(_write_floats, values, self._conversions, bytes_of(missing or self._missing))
        too_large = np.flatnonzero(strings.starts == strings.ends)
        if not len(too_large):
            return strings
        return strings.replaced(too_large, strings_of(map(self._large, values[too_large].tolist())))

    def _large(self, value: float) -> str:
        text = next(spec for limit, spec in self._ranges if value < limit) % value
        return re.sub(r"\.0+$", "", text) if self._conversions["drops_zeros"].all() else text


def _conversion(limit: float, spec: str, drops_zeros: bool) -> tuple[int, int, int, bool, float]:
    parts = re.fullmatch(r"%(#?)(\d*)\.?(\d*)([defg])", spec)
    if not parts or int(parts[3] or 0) > MOST_PRECISION:
        raise ValueError(f"the kernels cannot write {spec}")
    keeps_zeros, width, precision, letter = parts.groups()
    drops_zeros |= letter == "g" and not keeps_zeros
    return ord(letter), int(width or 0), int(precision or 6), drops_zeros, limit


@kernel
def _write_integers(values: I64, out: StringBuffer) -> None:
    for number in range(len(values)):
        put_integer(out.text, values[number])
        end_string(out)


@kernel
def _write_floats(values: F64, conversions: Records, missing: U8, out: StringBuffer) -> None:
    """A number that is too large gets an empty string."""
    for number in range(len(values)):
        value = values[number]
        if not math.isfinite(value):
            out.text.extend(missing)
        elif abs(value) < LARGEST:
            chosen = 0
            while value >= conversions[chosen].limit:
                chosen += 1
            _put_float(out.text, value, conversions[chosen])
        end_string(out)


@inline
def put_integer(text: Buffer, value: int) -> None:
    if value < 0:
        text.append(MINUS)
    _put_digits(text, abs(value), 1)


@kernel
def count_digits(value: int) -> int:
    count = 1
    while count < len(WHOLE_POWERS) and value >= WHOLE_POWERS[count]:
        count += 1
    return count


@kernel
def _put_digits(text: Buffer, value: int, fewest: int) -> None:
    """With zeros in front, if it has fewer digits."""
    digits = text.grow(max(count_digits(value), fewest))
    for at in range(len(digits) - 1, -1, -1):
        digits[at] = ZERO + value % 10
        value //= 10


@kernel
def _put_float(text: Buffer, value: float, conversion: Any) -> None:
    start = len(text)
    letter = conversion.letter
    if math.copysign(1.0, value) < 0 and (letter != TRUNCATED or value <= -1):
        text.append(MINUS)
    value = abs(value)

    # The number is written as `whole`, a point, `fraction` in so many decimals, and perhaps an exponent.
    whole = int(value)
    decimals = 0 if letter == TRUNCATED else conversion.precision
    fraction = exponent = 0
    has_exponent = False
    if letter == FIXED and not decimals:
        even = whole & ~1  # so that a tie still goes to the even neighbour
        whole = even + _round_scaled(value - even, 0)
    elif letter == FIXED:
        fraction = _round_scaled(value - whole, decimals)
        whole += fraction // WHOLE_POWERS[decimals]
        fraction %= WHOLE_POWERS[decimals]
    elif letter != TRUNCATED:
        significant = decimals if letter == GENERAL else decimals + 1
        digits, exponent = _significant_digits(value, significant)
        has_exponent = letter == SCIENTIFIC or not SMALLEST_FIXED_EXPONENT <= exponent < significant
        decimals = significant - 1 if has_exponent else significant - 1 - exponent
        whole = digits // WHOLE_POWERS[decimals]
        fraction = digits % WHOLE_POWERS[decimals]
    while conversion.drops_zeros and decimals and fraction % 10 == 0:
        fraction //= 10
        decimals -= 1

    _put_digits(text, whole, 1)
    if decimals or (letter == GENERAL and not conversion.drops_zeros):
        text.append(POINT)
    if decimals:
        _put_digits(text, fraction, decimals)
    if has_exponent:
        text.append(SCIENTIFIC)
        text.append(MINUS if exponent < 0 else PLUS)
        _put_digits(text, abs(exponent), 2)
    length = len(text) - start
    if length < conversion.width:
        text.resize(start + conversion.width)
        field = text[start:]
        field[conversion.width - length :] = field[:length]
        field[: conversion.width - length] = SPACE


@inline
def _significant_digits(value: float, count: int) -> tuple[int, int]:
    """The first so many digits, rounded, and the power of ten that the first of them stands for."""
    if value == 0:
        return 0, 0
    # A logarithm may be rounded up to a whole number, so begin a little too low.
    exponent = math.floor(math.log10(value) - 1e-9)
    while True:
        digits = _round_scaled(value, count - 1 - exponent)
        if digits < WHOLE_POWERS[count]:
            return digits, exponent
        exponent += 1


@kernel
def _round_scaled(x: float, exponent: int) -> int:
    """x * 10^exponent for x >= 0, rounded as the exact product would be: ties go to the even neighbour."""
    power = POWERS[abs(exponent)]
    if exponent >= 0:
        x *= POWER_SCALE
        rough = x * power
        error = _product_error(x, power) + x * POWER_RESTS[exponent]
        value = rough + error
        error -= value - rough
    else:  # x is below LARGEST, so this power is exact
        x /= POWER_SCALE
        value = x / power
        error = (x - value * power) - _product_error(value, power)
    whole = int(value)
    fraction = value - whole
    if fraction != 0.5:
        rounds_up = fraction > 0.5
    elif error != 0:
        rounds_up = error > 0
    else:
        rounds_up = whole % 2 == 1
    return whole + 1 if rounds_up else whole


@kernel
def _product_error(a: float, b: float) -> float:
    """What rounding takes from a * b (Dekker 1971, Numer. Math. 18:224)."""
    a_high, b_high = _upper_half(a), _upper_half(b)
    a_low, b_low = a - a_high, b - b_high
    return ((a_high * b_high - a * b) + a_high * b_low + a_low * b_high) + a_low * b_low


@inline
def _upper_half(x: float) -> float:
    spread = x * 134217729.0  # 2^27 + 1
    return spread - (spread - x)
