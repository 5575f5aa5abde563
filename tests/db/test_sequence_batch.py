"""Texts and batches of sequences, against lists of strings and records."""

import random

import numpy as np
import pytest

from salign.core.alphabet import DNA
from salign.core.errors import SalignWarning
from salign.core.texts import join_texts, texts_of
from salign.db.reading.sequences import read_batches, read_records
from salign.db.sequence_batch import batch_of, join_batches

ASCII = "".join(map(chr, range(1, 128))).replace("\n", "").replace("\r", "")
CHARACTERS = pytest.mark.parametrize(
    "characters", [ASCII, "ab \t\x1c\x1f\v", "aé \u2003\x85\u3000"], ids=["ascii", "spaces", "unicode"]
)


def random_strings(rng, characters, count):
    return ["".join(rng.choices(characters, k=rng.choice([0, 1, 3, 100]))) for _ in range(count)]


@CHARACTERS
@pytest.mark.parametrize("count", [0, 1, 200])
def test_texts_behave_as_a_list_of_strings(characters, count):
    rng = random.Random(count)
    strings = random_strings(rng, characters, count)
    texts = texts_of(strings)
    assert texts.strings() == [texts.string(number) for number in range(texts.size)] == strings
    assert texts.first_words().strings() == ["".join(string.split()[:1]) for string in strings]
    numbers = rng.choices(range(count), k=2 * count)
    assert texts.pick(np.array(numbers)) == [strings[number] for number in numbers]
    swapped = join_texts([texts.part(count // 2, count), texts.part(0, count // 2)])
    assert swapped.pick(np.arange(count)) == strings[count // 2 :] + strings[: count // 2]


def test_a_newline_does_not_split_a_text():
    assert texts_of(["a\nb", "c"]).strings() == ["a b", "c"]


@CHARACTERS
@pytest.mark.filterwarnings("ignore:.*earlier")
@pytest.mark.parametrize("layout", [">{}\nACGT\n", "@{}\nACGT\n+\nIIII\n"], ids=["fasta", "fastq"])
def test_titles_are_stripped_as_by_python(tmp_path, characters, layout, each_width):
    titles = ["first", *random_strings(random.Random(1), characters, 200)]
    (tmp_path / "in").write_text("".join(map(layout.format, titles)), "utf-8")
    expected = [title.strip() or f"sequence_{number}" for number, title in enumerate(titles, 1)]
    assert [record.title for record in read_records([tmp_path / "in"])] == expected


def plain(records):
    return [(record.title, record.letters.tolist(), record.lower_case.tolist()) for record in records]


def test_slices_choices_and_joins_keep_records_and_numbers(tmp_path):
    rng = random.Random(2)
    sequences = ["".join(rng.choices("ACGTacgt", k=rng.choice([0, 1, 30]))) for _ in range(60)]
    (tmp_path / "in").write_text("".join(f">s{number} x\n{letters}\n" for number, letters in enumerate(sequences)))
    with pytest.warns(SalignWarning):
        batches = list(read_batches([tmp_path / "in", "seq:>last\nacGT"], DNA, batch_bytes=100))
    records = [record for batch in batches for record in batch]
    whole = join_batches(batches)
    assert len(batches) > 3
    assert plain(whole) == plain(batch_of(records)) == plain(map(whole.record, range(len(whole)))) == plain(records)
    assert whole.numbers.tolist() == list(range(len(records)))
    assert whole.ids.strings() == [record.id for record in records]
    assert whole.lengths.tolist() == [len(letters) for letters in sequences if letters] + [4]
    for part in (slice(0, 0), slice(7, 3), slice(3, 17), slice(-5, None)):
        assert plain(whole[part]) == plain(records[part])
        assert whole[part].numbers.tolist() == whole.numbers[part].tolist()
    for count in (0, 50):
        chosen = rng.choices(range(5, len(whole)), k=count)
        taken = whole[5:].take(np.array(chosen) - 5)
        assert plain(taken) == plain(records[number] for number in chosen)
        assert taken.numbers.tolist() == chosen
