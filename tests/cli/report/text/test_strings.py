"""Joining, escaping and wrapping in kernels, against the same done with Python's strings."""

import html
import random
import re
from itertools import pairwise

import numpy as np
import pytest

from salign.cli.report.text.csv_fields import csv_fields
from salign.cli.report.text.escaping import plain_strings
from salign.cli.report.text.markup import markup_strings
from salign.cli.report.text.strings import Strings, strings_of
from salign.cli.report.text.template import fill, join, join_groups
from salign.cli.report.text.wrapping import fitted_titles, wrapped_headings, wrapped_titles


def random_texts(characters, longest, count=600):
    """Each text has its own few kinds of character, so that some lack spaces and some are ASCII."""
    rng = random.Random(len(characters))
    return [
        "".join(rng.choices(["x"] * rng.choice([0, 3, 60]) + rng.sample(characters, 3), k=rng.randint(0, longest)))
        for _ in range(count)
    ]


def test_a_template_is_filled_as_by_format():
    texts = random_texts("ab\né", 9)
    numbers = np.random.default_rng(1).integers(0, len(texts), 50)
    template = "<{{{text}}}{same}{number}\n{text}>"
    filled = fill(template, text=strings_of(texts).take(numbers).only(numbers % 3 > 0), same="é", number=-numbers)
    assert filled.decoded() == [template.format(text=texts[k] if k % 3 else "", same="é", number=-k) for k in numbers]


def test_groups_may_be_empty_and_their_strings_scattered():
    texts = random_texts("abc", 5, 10)
    starts = np.array([0, 0, 3, 4, 4, 10, 10])
    for order in (np.arange(10), np.arange(10)[::-1]):
        expected = ["".join(texts[k] for k in order[first:end]) for first, end in pairwise(starts)]
        assert join_groups(strings_of(texts).take(order), starts).decoded() == expected
    assert join_groups(strings_of([]), np.zeros(3, np.int64)).decoded() == ["", ""]


def test_parts_of_different_sizes_are_refused():
    with pytest.raises(ValueError, match="differ"):
        join(np.arange(2), np.arange(3))


def test_escaping():
    controls = "\0\t\n\x1f\x7f\x85\u2028"
    texts = random_texts(controls + "<>&'\"é😀 ~", 12)
    plain = [re.sub(f"[{controls}]", " ", text) for text in texts]
    assert plain_strings(strings_of(texts)).decoded() == plain
    assert markup_strings(strings_of(texts)).decoded() == [html.escape(x).replace("&#x27;", "&apos;") for x in plain]


def test_bytes_that_are_not_utf8_are_replaced():
    broken = Strings(np.frombuffer(b"a\xe9b", np.uint8), np.array([0]), np.array([3]))
    assert join(plain_strings(broken)).text.tobytes() == "a\ufffdb".encode()


@pytest.mark.parametrize("separator", [",", ";", "|", "x-"])
def test_csv_fields(separator):
    def field(text):
        others = ",;".replace(separator, "")
        text = re.sub(rf'(?:^|(?<=[{others}]))(?=[ "]*[-+=@](?!\d/-?\d$))', "'", text)
        return '"' + text.replace('"', '""') + '"' if '"' in text or separator in text else text

    texts = [*random_texts(',;| "-+=@1/é', 6, 3000), "-1/2", "-1/-2", "-1/2x", "-1/+2", "a;-3/1", "-1/"]
    assert csv_fields(strings_of(texts), separator).decoded() == list(map(field, texts))


TITLES = random_texts(" ,-é😀", 220)


def test_titles_break_at_a_space_or_else_a_comma_or_a_hyphen():
    def wrap(text):
        lines = []
        while len(text) > 68:
            cut = max(text.rfind(" ", 0, 69), 0) or text.rfind(",", 0, 68) + 1 or text.rfind("-", 0, 68) + 1 or 68
            lines.append(text[:cut])
            text = text[cut:].lstrip(" ")
        return "\n".join([*lines, text] if text else lines)

    assert wrapped_titles(strings_of(TITLES)).decoded() == list(map(wrap, TITLES))


def test_headings_break_after_each_multiple_of_the_width():
    def wrap(text):
        lines, start = [], 0
        while (space := text.find(" ", -(-max(start, 1) // 60) * 60)) >= 0:
            lines.append(text[start : space + 1])
            start = space + 1
        return "\n".join([*lines, text[start:]])

    assert wrapped_headings(strings_of(TITLES)).decoded() == list(map(wrap, TITLES))


def test_titles_are_fitted_by_characters():
    expected = [title.ljust(68) if len(title) <= 68 else title[:65] + "..." for title in TITLES]
    assert fitted_titles(strings_of(TITLES)).decoded() == expected
