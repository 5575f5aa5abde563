"""Kernels that write numbers exactly as printf would. Each takes a place in `out` and returns the next."""

import math

import numpy as np

from ...core.arrays import U8
from ...core.jit.kernel import inline, kernel

ZERO, POINT, MINUS, PLUS, LETTER_E = b"0.-+e"
WIDEST_NUMBER = 32

# Powers of ten, each as a double and what that double leaves out.
POWERS = np.array([float(10**exponent) for exponent in range(200)])
POWER_RESTS = np.array([float(10**exponent - int(power)) for exponent, power in enumerate(POWERS.tolist())])


@kernel
def put_decimal(out: U8, at: int, number: int, places: int) -> int:
    """number / 10^places."""
    if number < 0:
        out[at] = MINUS
        at, number = at + 1, -number
    digits, limit = 1, 10
    while number >= limit and digits < 18:
        digits, limit = digits + 1, limit * 10
    end = at + max(digits, places + 1) + (places > 0)
    point = end - 1 - places if places else -1
    place = end
    while place > at:
        place -= 1
        if place == point:
            out[place] = POINT
        else:
            out[place] = ZERO + number % 10
            number //= 10
    return end


@inline
def _upper_half(x: float) -> float:
    spread = x * 134217729.0  # 2^27 + 1
    return spread - (spread - x)


@inline
def _product_error(a: float, b: float) -> float:
    """What rounding takes from a * b (Dekker)."""
    a_high, b_high = _upper_half(a), _upper_half(b)
    a_low, b_low = a - a_high, b - b_high
    return ((a_high * b_high - a * b) + a_high * b_low + a_low * b_high) + a_low * b_low


@kernel
def scaled(x: float, exponent: int) -> int:
    """x * 10^exponent for x >= 0, rounded as the exact product would be: ties go to the even neighbour."""
    power = POWERS[abs(exponent)]
    if exponent >= 0:
        rough = x * power
        error = _product_error(x, power) + x * POWER_RESTS[exponent]
        value = rough + error
        error -= value - rough
    else:
        value = x / power
        error = (x - value * power) - _product_error(value, power)
    whole = int(value)
    fraction: float = value - whole
    if fraction != 0.5:
        return whole + (fraction > 0.5)
    return whole + (whole & 1 if error == 0.0 else int(error > 0.0))


@kernel
def put_scientific(out: U8, at: int, x: float, places: int) -> int:
    """%.{places}e of x between 1e-190 and 1e190."""
    exponent = math.floor(math.log10(x))
    digits = scaled(x, places - exponent)
    if digits >= POWERS[places + 1]:
        digits, exponent = digits // 10, exponent + 1
    at = put_decimal(out, at, digits, places)
    out[at], out[at + 1], out[at + 2] = LETTER_E, MINUS if exponent < 0 else PLUS, ZERO
    return put_decimal(out, at + 2 + (abs(exponent) < 10), abs(exponent), 0)
