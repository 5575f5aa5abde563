"""Building, opening and reading databases."""

import json
import random
from collections import defaultdict

import numpy as np
import pytest
from support.paths import DATA

from salign.core.alphabet import BOUNDARY, DNA, PROTEIN
from salign.core.errors import DataError
from salign.core.threads import Workers
from salign.db import build, index
from salign.db.database import database_from_records, open_database
from salign.db.index import build_index
from salign.db.reading.sequences import read_records
from salign.db.record import SequenceRecord
from salign.db.sequence_set import sequence_of

KEPT = DATA / "databases"
LETTERS = {PROTEIN: "ARNDCQEGHILKMFPSTWYV" * 3 + "XBa", DNA: "ACGT" * 12 + "NRacgt"}


def random_fasta(path, alphabet, count=40, seed=1):
    rng = random.Random(seed)
    lengths = [rng.choice([1, 2, 7, 30, 300, 2500]) for _ in range(count)]
    texts = ["".join(rng.choices(LETTERS[alphabet], k=length)) for length in lengths]
    path.write_text("".join(f">s{seed}.{number} é {number}\n{text}\n" for number, text in enumerate(texts)))
    return path


def make(salign, source, *options, name="db"):
    path = source.parent / name
    assert salign("makedb", source, "-o", path, *options) == (0, "", "")
    return path


def posting_lists(found):
    return {
        word: found.positions[found.offsets[word] : found.offsets[word + 1]].tolist()
        for word in np.flatnonzero(np.diff(found.offsets)).tolist()
    }


def plain_posting_lists(residues, pattern, radix, sites=None):
    expected = defaultdict(list)
    for at in range(len(residues) - len(pattern) + 1) if sites is None else sites:
        span = residues[at : at + len(pattern)].tolist()
        word = [letter for letter, used in zip(span, pattern, strict=True) if used == "1"]
        if BOUNDARY not in span and max(word) < radix:
            expected[sum(letter * radix**power for power, letter in enumerate(word[::-1]))].append(at)
    return expected


def test_index_lists_every_word(each_width):
    residues = np.random.default_rng(1).choice([*range(22), BOUNDARY], 5000).astype(np.uint8)
    assert posting_lists(build_index(residues, "1101")) == plain_posting_lists(residues, "1101", 20)


@pytest.mark.parametrize("size", [0, 1, 2, 3, 2049])
def test_index_of_a_short_array(size):
    residues = np.random.default_rng(size).integers(0, 4, size).astype(np.uint8)
    with Workers(3) as workers:
        assert posting_lists(build_index(residues, "111", DNA, workers=workers)) == plain_posting_lists(
            residues, "111", 4
        )


def test_default_protein_index(salign, tmp_path):
    source = random_fasta(tmp_path / "in.fa", PROTEIN)
    [stored], [in_memory] = open_database([make(salign, source)]).volumes, open_database([source]).volumes
    assert [each.pattern for each in stored.indexes] == ["1101011"] and not in_memory.indexes
    assert posting_lists(stored.index("1101011")) == plain_posting_lists(stored.residues, "1101011", 20)
    assert posting_lists(in_memory.index("1101011")) == posting_lists(stored.indexes[0])
    assert in_memory.index("1101011") is in_memory.index("1101011")


def test_stride_and_cap_do_not_depend_on_volumes(salign, tmp_path):
    source = random_fasta(tmp_path / "in.fa", DNA)
    options = ["--type", "dna", "--seed", "11011", "--stride", 3, "--max-occurrences", 20]
    [whole] = open_database([make(salign, source, *options)]).volumes
    sites = [at for start, end in zip(whole.starts, whole.starts[1:], strict=False) for at in range(start, end, 3)]
    every = plain_posting_lists(whole.residues, "11011", 4, sites)
    expected = {word: postings for word, postings in every.items() if len(postings) <= 20}
    assert posting_lists(whole.indexes[0]) == expected and 0 < len(expected) < len(every)
    joined = defaultdict(list)
    for volume in open_database([make(salign, source, *options, "--volume-size", "3K", name="parts")]).volumes:
        for word, postings in posting_lists(volume.indexes[0]).items():
            joined[word] += [at + whole.starts[volume.first] - volume.starts[0] for at in postings]
    assert joined == expected


def test_contiguous_dna_index_serves_shorter_words(salign, tmp_path):
    source = random_fasta(tmp_path / "in.fa", DNA)
    [volume] = open_database([make(salign, source, "--type", "dna", "--word-size", 6)]).volumes
    _, offsets, positions, *_ = volume.indexes[0]
    for word, postings in plain_posting_lists(volume.residues, "111", 4).items():
        listed = positions[offsets[64 * word] : offsets[64 * word + 64]].tolist()
        assert sorted(at for at in listed if volume.residues[at : at + 3].max() < 4) == postings


@pytest.mark.parametrize("alphabet", [PROTEIN, DNA])
@pytest.mark.parametrize("volume_size", ["1", "3K", "1M"])
def test_records_come_back(salign, tmp_path, alphabet, volume_size):
    source = random_fasta(tmp_path / "in.fa", alphabet)
    path = make(salign, source, "--type", alphabet.name, "--word-size", 2, "--volume-size", volume_size)
    assert salign("fetch", path, "--all", "--width", 0).stdout == source.read_text()
    assert salign("info", path, "--verify").status == 0
    database, records = open_database([path]), list(read_records([source], alphabet))
    order = np.random.default_rng(0).integers(0, len(records), 3000)
    assert database.ids(order).strings() == [records[k].id for k in order]
    assert database.titles(order).strings() == [records[k].title for k in order]
    assert database.lengths(order).tolist() == [len(records[k]) for k in order]
    assert [database.find(record.id) for record in records] == [[k] for k in range(len(records))]
    assert (database.sequence_count, database.total_letters) == (len(records), sum(map(len, records)))
    limit = {"1": 1, "3K": 3072, "1M": 1 << 20}[volume_size]
    assert all(volume.letters <= limit or volume.count == 1 for volume in database.volumes)


def test_positions_map_to_sequences(tmp_path):
    [volume] = open_database([random_fasta(tmp_path / "in.fa", DNA)], DNA).volumes
    sites = np.flatnonzero(volume.residues != BOUNDARY)
    expected = np.arange(volume.count).repeat(volume.lengths(np.arange(volume.count))).tolist()
    assert [sequence_of(volume.starts, volume.blocks, at) for at in sites] == expected
    assert ((volume.packed[sites // 4] >> 2 * (sites % 4)) & 3 == volume.residues[sites] & 3).all()


def test_same_bytes_for_any_threads_or_passes(salign, tmp_path, monkeypatch):
    source = random_fasta(tmp_path / "in.fa", PROTEIN)
    source.write_text(source.read_text() + ">run\n" + "A" * 3000 + "\n")
    expected = make(salign, source, "--seed", "1011", "--threads", 1).read_bytes()
    monkeypatch.setattr(index, "POSITIONS_PER_PASS", 500)
    monkeypatch.setattr(build, "DEFAULT_CHUNK_POSITIONS", 1000)
    assert make(salign, source, "--seed", "1011", "--threads", 3).read_bytes() == expected
    assert make(salign, source, "--seed", "1011", "--memory", "200M").read_bytes() == expected


def test_databases_and_files_join(salign, tmp_path):
    sources = [random_fasta(tmp_path / f"{seed}.fa", PROTEIN, 5, seed) for seed in range(3)]
    database = open_database([sources[0], make(salign, sources[1], "--no-index"), sources[2]])
    assert database.ids(np.arange(15)).strings() == [record.id for record in read_records(sources)]
    with pytest.raises(DataError, match="is a dna database"):
        open_database([tmp_path / "db", KEPT / "dna.v1.db"])


def test_records_in_memory():
    titles = ["a one", "", "a two\nlines"]
    database = database_from_records(SequenceRecord(title, DNA.encode("AC" * len(title)), DNA) for title in titles)
    assert database.titles(np.arange(3)).strings() == ["a one", "", "a two lines"]
    assert database.find("a") == [0, 2] and database.lengths(np.arange(3)).tolist() == [10, 0, 22]


@pytest.mark.parametrize("molecule", ["protein", "dna"])
def test_format_1_still_opens(salign, molecule):
    path = KEPT / f"{molecule}.v1.db"
    assert salign("fetch", path, "--all").stdout == (KEPT / f"{molecule}.fa").read_text()
    facts = json.loads(salign("info", path, "--verify", "--json").stdout)
    assert (facts["type"], facts["sequences"], facts["volumes"], facts["format"]) == (molecule, 3, 2, 1)
    volume = open_database([path]).volumes[1]
    stored = volume.indexes[0]
    sites = range(volume.starts[0], volume.starts[1], stored.stride)
    assert posting_lists(stored) == plain_posting_lists(
        volume.residues, stored.pattern, volume.alphabet.standard, sites
    )


def test_info(salign):
    lines = salign("info", KEPT / "dna.v1.db").stdout.splitlines()
    assert {"Type       dna", "Letters    168", "Longest    58", "Index      words of 4, stride 2"} <= set(lines)
    assert "not a salign database" in salign("info", KEPT / "dna.fa").stderr
    assert "No such file" in salign("info", KEPT / "absent").stderr


def test_fetch_ranges(salign, tmp_path):
    source = tmp_path / "in.fa"
    source.write_text(">gi|7|ref|NC_1.2| one\nAACCggttRU\n>x:1-2\nGATTACA\n")
    path = make(salign, source, "--type", "dna")
    assert salign("fetch", path, "x:1-2", "x:1-2:5-", "--width", 4).stdout == ">x:1-2\nGATT\nACA\n>x:1-2:5-7\nACA\n"
    assert salign("fetch", path, "NC_1:99-4").stdout == ">gi|7|ref|NC_1.2|:10-4 one\nAYaaccG\n"
    assert salign("fetch", path, "--ids", "-", stdin="NC_1.2:2-5\r\n").stdout.endswith("\nACCg\n")
    assert salign("fetch", path, "x:1-2", "y") == (1, "", "salign: error: the database has no sequence called y\n")
    assert [salign("fetch", path, *names).status for names in (["NC_1:0-3"], ["NC_1:11-"], [])] == [2, 2, 2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--seed", "1021"], "made of 1 and 0"),
        (["--seed", "011"], "begin and end with 1"),
        (["--word-size", 7], "at most 6"),
        (["--stride", 2], "only a nucleotide index"),
        (["--no-index", "--seed", "11"], "cannot go with"),
        (["--memory", "10M"], "at least"),
        (["--volume-size", "3G"], "a volume holds"),
    ],
)
def test_impossible_options(salign, tmp_path, options, message):
    outcome = salign("makedb", KEPT / "protein.fa", "-o", tmp_path / "db", *options)
    assert outcome.status == 2 and message in outcome.stderr and not list(tmp_path.iterdir())
