"""Vector and bit operations. They exist only inside kernels; `compiler/vectors.py` gives them their code.

An integer vector fills one register, so its number of lanes depends on the instruction set. A float
vector has 64 bytes everywhere, so that sums round alike on every machine. Wherever an operation takes
two vectors, one may be a number, which stands for itself in every lane.
"""

# mypy: disable-error-code="empty-body"

from typing import Any

from ..arrays import Array


class Mask:
    """A truth value in each lane."""

    def __and__(self, other: "Mask") -> "Mask": ...
    def __or__(self, other: "Mask") -> "Mask": ...
    def __invert__(self) -> "Mask": ...


class Vector:
    """Integer lanes wrap on overflow, and compare and shift as their element type does."""

    def __add__(self, other: "Lanes") -> "Vector": ...
    def __sub__(self, other: "Lanes") -> "Vector": ...
    def __mul__(self, other: "Lanes") -> "Vector": ...
    def __truediv__(self, other: "Lanes") -> "Vector": ...
    def __and__(self, other: "Lanes") -> "Vector": ...
    def __or__(self, other: "Lanes") -> "Vector": ...
    def __xor__(self, other: "Lanes") -> "Vector": ...
    def __lshift__(self, other: "Lanes") -> "Vector": ...
    def __rshift__(self, other: "Lanes") -> "Vector": ...
    def __lt__(self, other: "Lanes") -> Mask: ...
    def __le__(self, other: "Lanes") -> Mask: ...
    def __gt__(self, other: "Lanes") -> Mask: ...
    def __ge__(self, other: "Lanes") -> Mask: ...
    def __eq__(self, other: "Lanes") -> Mask: ...  # type: ignore[override]
    def __ne__(self, other: "Lanes") -> Mask: ...  # type: ignore[override]


Lanes = Vector | int | float
Like = Vector | Array  # gives the element type and the number of lanes


def lanes(like: Like) -> int:
    """The number of lanes; a constant once compiled."""


def lowest(like: Like) -> int:
    """The lowest value of the element type."""


def highest(like: Like) -> int:
    """The highest value of the element type."""


def splat(like: Like, value: int | float) -> Vector:
    """The value in every lane."""


def lane_numbers(like: Like) -> Vector:
    """0, 1, 2 and so on."""


def load(array: Array, at: int) -> Vector:
    """The elements from `at` on."""


def load_as(like: Like, array: Array, at: int) -> Vector:
    """As many elements as `like` has lanes, converted to its element type."""


def store(array: Array, at: int, vector: Vector) -> None:
    """Write every lane, converted to the array's element type (integers are cut, not saturated)."""


def store_where(array: Array, at: int, mask: Mask, vector: Vector) -> int:
    """Write the chosen lanes side by side and count them. It may overwrite a whole vector's room."""


def store_tuple(array: Array, at: int, values: tuple[float, ...]) -> None:
    """Write a tuple's numbers one after another, converted to the array's element type."""


def lookup(table: Array, at: int, codes: Vector) -> Vector:
    """table[at + code] in each lane, for codes below 32 and integers as wide as the table's."""


def add_saturated(a: Lanes, b: Lanes) -> Vector:
    """a + b, held within the element type. One instruction for 8 and 16 bits, several for 32."""


def subtract_saturated(a: Lanes, b: Lanes) -> Vector:
    """a - b, held within the element type."""


def maximum(a: Lanes, b: Lanes) -> Vector:
    """The larger in each lane."""


def minimum(a: Lanes, b: Lanes) -> Vector:
    """The smaller in each lane."""


def select(mask: Mask, chosen: Lanes, other: Lanes) -> Vector:
    """`chosen` where the mask holds, `other` elsewhere."""


def bits(mask: Mask) -> int:
    """Lane k as bit k. With 64 lanes the result may be negative."""


def largest(vector: Vector) -> Any:
    """The largest lane."""


def total(vector: Vector) -> Any:
    """The sum of the lanes, in the element type and in a fixed order."""


def lane(vector: Vector, index: int) -> Any:
    """One lane."""


def spread_last(vector: Vector) -> Vector:
    """The last lane in every lane."""


def reverse(vector: Vector) -> Vector:
    """The lanes in the opposite order."""


def shift_in(before: Lanes, vector: Vector) -> Vector:
    """Move every lane up by one; the first takes the last lane of `before`."""


def running_maximum(vector: Vector) -> Vector:
    """In each lane, the largest of it and the lanes below it."""


def transpose(source: Array, starts: Array, offset: int, target: Array, at: int) -> None:
    """Turn 16 bytes from each of `lanes` places into 16 vectors.

    target[at + k * lanes + lane] = source[starts[lane] + offset + k] for k below 16.
    """


def prefetch(array: Array, at: int) -> None:
    """Start fetching an element's cache line. Any index is safe."""


def prefetch_far(array: Array, at: int) -> None:
    """As `prefetch`, into the second cache, which can wait for more lines at once."""


def local_array(element: type, size: int) -> Array:
    """A small, aligned, uninitialised array that lives until the kernel returns; the size is a constant."""


def reinterpret(array: Array, element: type) -> Array:
    """The same bytes as another element type."""


def trailing_zeros(word: int) -> int:
    """Of a 64-bit word; 64 for zero."""


def leading_zeros(word: int) -> int:
    """Of a 64-bit word; 64 for zero."""


def count_ones(word: int) -> int:
    """Of a 64-bit word."""


def shift_right(word: int, count: int) -> int:
    """Shift a 64-bit word by 0 to 63, bringing in zeros where >> copies the sign."""
