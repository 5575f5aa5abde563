import random
from itertools import product

import pytest
from support.sequences import fasta_text, reverse_complement

from salign.engine.repeats import maximal_pairs, suffix_array


def equal(a, i, b, j):
    return 0 <= i < len(a) and 0 <= j < len(b) and a[i] == b[j] != "N"


def plain_matches(first, second, strands, shortest):
    """Every maximal match, by trying all pairs of positions."""
    for (id1, a), (id2, forward), strand in product(first.items(), second.items(), strands):
        b = forward if strand == "+" else reverse_complement(forward)
        for i, j in product(range(len(a)), range(len(b))):
            length = 0
            while equal(a, i + length, b, j + length):
                length += 1
            if length >= shortest and not equal(a, i - 1, b, j - 1):
                start = j if strand == "+" else len(b) - j - length
                yield id1, i + 1, i + length, id2, start + 1, start + length, strand, length, a[i : i + length]


def count(word, text):
    return sum(text.startswith(word, at) for at in range(len(text)))


def random_input(rng, prefix):
    letters = rng.choice(["AC", "AT", "ACGT", "AAAAAACGTN"])
    pieces = ["".join(rng.choices(letters, k=rng.randint(1, 7))) for _ in range(4)]
    return {f"{prefix}{n}": "".join(rng.choices(pieces, k=rng.randint(1, 9))) for n in range(rng.randint(1, 3))}


@pytest.fixture
def find(salign):
    def run(kind, shortest, *inputs):
        sources = ["seq:" + fasta_text(records) for records in inputs]
        rows = salign("repeats", *sources, "--kind", kind, "--min-length", shortest, "--letters", "--type", "dna").rows
        return sorted(tuple(int(field) if field.isdigit() else field for field in row) for row in rows)

    return run


@pytest.mark.parametrize("seed", range(40))
def test_repeats_equal_a_plain_search(find, seed):
    rng = random.Random(seed)
    records, shortest = random_input(rng, "s"), rng.randint(1, 5)
    direct = sorted(row for row in plain_matches(records, records, "+", shortest) if row[:2] < row[3:5])
    assert find("maximal", shortest, records) == direct
    assert find("longest", shortest, records) == [row for row in direct if row[7] == max(row[7] for row in direct)]
    inverted = sorted(row for row in plain_matches(records, records, "-", shortest) if row[:2] <= row[3:5])
    assert find("inverted", shortest, records) == inverted

    periods = {}
    for name, start, end, other, later, last, *_ in plain_matches(records, records, "+", 1):
        if name == other and start < later <= end + 1 and last - start + 1 >= shortest:
            periods[name, start, last] = min(later - start, periods.get((name, start, last), last))
    assert {row[:3]: row[4] for row in find("tandem", shortest, records)} == periods


@pytest.mark.parametrize("seed", range(40))
def test_matches_equal_a_plain_search(find, seed):
    rng = random.Random(seed)
    reference, query, shortest = random_input(rng, "r"), random_input(rng, "q"), rng.randint(1, 4)
    matches = sorted(plain_matches(reference, query, "+-", shortest))
    assert find("mem", shortest, reference, query) == matches

    def unique(row):
        strand = query[row[3]] if row[6] == "+" else reverse_complement(query[row[3]])
        return count(row[8], "|".join(reference.values())) == count(row[8], strand) == 1

    assert find("mum", shortest, reference, query) == list(filter(unique, matches))
    patterns = {name: text[:shortest].replace("N", "A") for name, text in query.items()}
    whole = [row for row in plain_matches(reference, patterns, "+-", 1) if row[7] == len(patterns[row[3]])]
    assert find("exact", 1, reference, patterns) == sorted(whole)


def test_textbook_longest_repeats(salign):
    assert salign("repeats", "seq:ATCCGAGGATATCGA", "--kind", "longest", "--letters", "--header").stdout == (
        "id1\tstart1\tend1\tid2\tstart2\tend2\tstrand\tlength\tletters\n"
        "sequence_1\t1\t3\tsequence_1\t11\t13\t+\t3\tATC\n"
        "sequence_1\t4\t6\tsequence_1\t13\t15\t+\t3\tCGA\n"
    )


def test_proteins(salign):
    assert salign("repeats", "seq:MKQPEQPEQPL", "--kind", "tandem", "--min-length", 4).rows == [
        ["sequence_1", "3", "10", "8", "3", "2.7", "QPE"]
    ]
    assert [row[1] for row in salign("repeats", "seq:MKLEAAEL", "seq:AA", "--kind", "exact").rows] == ["5"]


def test_one_long_run_costs_no_more_than_its_output(salign):
    poly_a = "seq:" + "A" * 200_000
    assert salign("repeats", poly_a, "--kind", "tandem").rows[0][1:5] == ["1", "200000", "200000", "1"]
    assert len(salign("repeats", poly_a, "--min-length", 150_000).rows) == 50_000
    assert [row[7] for row in salign("repeats", poly_a, poly_a).rows] == ["200000"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["seq:ACGT", "--kind", "mum"], "takes two inputs"),
        (["seq:ACGT", "seq:ACGT", "--kind", "tandem"], "takes one input"),
        (["seq:MKLE", "--kind", "inverted"], "only DNA"),
        (["seq:" + "AC" * 40, "--min-length", 2], "more than 10 matches"),
        (["seq:" + "AC" * 40, "seq:AC", "--kind", "exact"], "more than 10 matches"),
    ],
)
def test_refusals(salign, monkeypatch, arguments, message):
    monkeypatch.setattr(maximal_pairs, "MAX_MATCHES", 10)
    outcome = salign("repeats", *arguments)
    assert (outcome.status, outcome.stdout) == (2, "")
    assert message in outcome.stderr


@pytest.mark.parametrize("kind", ["maximal", "longest", "inverted", "tandem", "mum", "mem", "exact"])
def test_a_text_too_long_for_32_bit_positions_is_refused(salign, monkeypatch, kind):
    assert suffix_array.MAX_LETTERS < 2**31
    monkeypatch.setattr(suffix_array, "MAX_LETTERS", 1000)
    query = ["seq:ACGT"] if kind in ("mum", "mem", "exact") else []
    outcome = salign("repeats", "seq:" + "ACGT" * 300, *query, "--kind", kind)
    assert (outcome.status, outcome.stdout) == (1, "") and "at most 1,000 letters" in outcome.stderr


@pytest.mark.parametrize("kind", ["maximal", "longest", "inverted", "tandem", "mum", "mem", "exact"])
def test_empty_input(salign, kind):
    assert (
        salign("repeats", "-", *["seq:MK"] * (kind in ("mum", "mem", "exact")), "--kind", kind, "--type", "dna").rows
        == []
    )
