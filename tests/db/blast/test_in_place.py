"""Searching a BLAST database where it lies. The reference is the same search of its FASTA file."""

import os
import random
import shutil
import struct
import tempfile
import weakref
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from support.paths import DATA
from support.sequences import BASES, RESIDUES, back_translate, mutate, random_sequence, reverse_complement, write_fasta

from salign.core.alphabet import DNA, PROTEIN
from salign.db.blast import in_place, writer
from salign.db.blast.ber import Choice, encode
from salign.db.blast.database import find_database
from salign.db.database import open_database
from salign.db.reading.sequences import read_batches

COLUMNS = "6 std slen sseq stitle"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(salign):
    return lambda line, *more, stdin="": salign(*line.split(), *more, stdin=stdin)


def family_files(is_dna):
    rng = random.Random(1)
    proteins = [random_sequence(rng, 150, RESIDUES) for _ in range(3)]
    genes = [back_translate(rng, protein) for protein in proteins]
    letters = BASES if is_dna else RESIDUES
    members = (mutate(rng, rng.choice(genes if is_dna else proteins), 0.05, 0.005, letters) for _ in range(60))
    write_fasta(Path("in.fa"), {f"s{number} about {number}": each for number, each in enumerate(members)})
    write_fasta(Path("proteins.fa"), dict(enumerate(proteins)))
    write_fasta(Path("genes.fa"), dict(enumerate(genes)))


@pytest.mark.parametrize(
    ("dbtype", "queries", "options"),
    [
        ("prot", "proteins.fa", ""),
        ("prot", "proteins.fa", "--threshold 17"),
        ("prot", "proteins.fa", "--algorithm fasta"),
        ("nucl", "genes.fa", ""),
        ("nucl", "proteins.fa", ""),
    ],
)
def test_one_volume_at_a_time_gives_the_same_rows(run, monkeypatch, dbtype, queries, options):
    family_files(dbtype == "nucl")
    run(f"makeblastdb -in in.fa -dbtype {dbtype} -out db -max_file_sz 3000")
    search = f"search -q {queries} {options} --threads 1 --outfmt"
    expected = run(search, COLUMNS, "-d", "in.fa").rows
    assert run(search, COLUMNS, "-d", "db").rows == expected != []

    unpacked = []
    most_at_once = 0

    def unpack(volume, original=in_place.VolumeInPlace._unpacked):
        nonlocal most_at_once
        sections = original(volume)
        unpacked.append((volume.first, weakref.ref(sections["residues"])))
        most_at_once = max(most_at_once, sum(letters() is not None for _, letters in unpacked))
        return sections

    monkeypatch.setattr(in_place.VolumeInPlace, "_unpacked", unpack)
    monkeypatch.setattr(in_place, "LEAST_LETTERS", 1000)
    monkeypatch.setattr(tempfile, "TemporaryFile", _only_for_the_test(tempfile.TemporaryFile))
    assert run(search, COLUMNS, "-d", "db", "--memory", "30K").rows == expected
    assert len({first for first, _ in unpacked}) > 5
    assert most_at_once == 1


def _only_for_the_test(temporary_file):
    def checked(*arguments, **keywords):
        assert "salign" not in keywords.get("prefix", "")
        return temporary_file(*arguments, **keywords)

    return checked


@pytest.mark.parametrize("alphabet", [DNA, PROTEIN])
def test_any_range_is_read_without_the_rest(each_width, alphabet):
    rng = random.Random(2)
    letters = alphabet.letters.replace("*", "") + alphabet.letters[:4] * 20
    sequences = {f"s{length}": random_sequence(rng, length, letters) for length in range(1, 200, 7)}
    writer.write_database(
        read_batches([write_fasta(Path("in.fa"), sequences)], alphabet), "db", "", writer.WriteOptions()
    )
    texts = list(sequences.values())
    subjects = [rng.randrange(len(texts)) for _ in range(300)]
    ranges = np.array([sorted(rng.choices(range(len(texts[each]) + 1), k=2)) for each in subjects])
    found, _ = open_database(["db"]).letters(np.array(subjects), ranges[:, 0], ranges[:, 1])
    expected = "".join(texts[each][start:end] for each, (start, end) in zip(subjects, ranges, strict=True))
    assert alphabet.decode(found) == expected


def test_the_index_changes_no_output_and_is_used_until_it_is_stale(run, monkeypatch):
    family_files(False)
    for name, flags in (("db", "-parse_seqids"), ("other", "")):
        run(f"makeblastdb -in in.fa -dbtype prot -out {name} {flags}")
    search = "blastp -query proteins.fa -db db -outfmt", "6 sseqid stitle evalue"
    expected = run(*search)
    before = {file: file.read_bytes() for file in Path().glob("db.*")}
    assert run("index db") == (0, "", "")
    assert {file: file.read_bytes() for file in before} == before
    assert "Index      seed 1101011" in run("info db --verify").stdout
    os.utime("db.psq", (0, 0))
    with monkeypatch.context() as patch:
        patch.delattr(in_place.VolumeInPlace, "_unpacked")
        assert run(*search) == expected
    for ending in ("phr", "pin"):
        shutil.copy(f"other.{ending}", f"db.{ending}")
    assert "db.pin.salign is older than its BLAST database" in run(*search).stderr
    run("index db")
    assert run(*search).stderr == ""
    run("makeblastdb -in proteins.fa -dbtype prot -out db")
    assert not Path("db.pin.salign").exists()
    monkeypatch.setattr(writer, "WORTH_INDEXING", 100)
    run("makeblastdb -in proteins.fa -dbtype prot -out db")
    assert open_database(["db"]).volumes[0].indexes


def test_a_subset_in_the_manner_of_ncbi(run):
    """Its databases, such as pdbaa within nr, pick sequences by a bitmap and deflines by a membership bit."""

    def defline(name, title, taxid, memberships, links=()):
        return {0: title, 1: [Choice(9, {1: name, 3: 1})], 2: taxid, 3: [memberships], 4: list(links)}

    run("makeblastdb -dbtype prot -out db -blastdb_version 4", stdin=">a\nMKVLAAGIVG\n>b\nMKVLAAGIVW\n")
    headers = [
        encode([defline(b"NP_1", b"caf\xe9", 5, 1)]),
        encode([defline(b"NP_2", b"two", 6, 1), defline(b"WP_3", "thrée".encode(), 7, 3, [8, 9])]),
    ]
    Path("db.phr").write_bytes(b"".join(headers))
    index = Path("db.pin").read_bytes()
    Path("db.pin").write_bytes(
        index[:-24] + struct.pack(">3I", 0, len(headers[0]), len(b"".join(headers))) + index[-12:]
    )
    Path("part.msk").write_bytes(struct.pack(">IB3x", 1, 0b01000000))
    Path("part.pal").write_text("DBLIST db\nOIDLIST part.msk\nMEMB_BIT 2\n")
    assert (
        run("blastdbcmd -db db -entry all -outfmt %a,%t,%X").stdout == "NP_1.1,café,5\nNP_2.1,two,6\nWP_3.1,thrée,8;9\n"
    )
    search = "blastp -db part -evalue 1000 -outfmt"
    assert run(search, "6 sseqid staxid staxids", stdin=">q\nMKVLAAGIVG\n").rows == [["ref|WP_3.1|", "7", "7;8;9"]]
    assert "\n@SQ\tSN:WP_3.1\tLN:10\n@PG" in run(search, "17", stdin=">q\nMKVLAAGIVG\n").stdout
    assert run("fetch part NP_1.1").status == 1


def test_reports_show_every_defline_of_a_merged_entry(run):
    """As BLAST+ 2.12 prints them."""
    entry = ">WP_000000001.1 first\x01own second\x01XP_000000002.1\nMKVLAAGIVGWWHC\n"
    run("makeblastdb -dbtype prot -out db -parse_seqids", stdin=entry)
    heading = "\n>WP_000000001.1 first\n own second\n XP_000000002.1 unnamed protein product\nLength=14\n"
    assert heading in run("blastp -db db", stdin=entry).stdout
    definition = "<Hit_def>first &gt;lcl|own second &gt;ref|XP_000000002.1| </Hit_def>"
    assert definition in run("blastp -db db -outfmt 5", stdin=entry).stdout


def test_unique_coverage_uses_each_letter_of_a_subject_once(run):
    """The query has the unit thrice. The values are those of BLAST+ 2.12."""
    rng = random.Random(3)
    unit, more = (random_sequence(rng, length) for length in (200, 100))
    write_fasta(Path("s.fa"), {"s": unit + more})
    query = f">q\n{unit}{random_sequence(rng, 100)}{reverse_complement(unit + more[:50] + more[53:])}{unit}\n"
    Path("q.fa").write_text(query)
    assert run("blastn -query q.fa -subject s.fa -outfmt", "6 qcovs qcovus").rows == [["87", "37"]] * 3


def test_the_search_path_and_listing(run, monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    Path(".ncbirc").write_text(f"[NCBI]\nBLASTDB=wrong\n; a comment\n[blast]\r\n BlastDB = {DATA / 'blast'}\r\n")
    assert find_database("bases5").title == "Bases"
    run("makeblastdb -dbtype prot -out sub/many -max_file_sz 150 -in", DATA / "blast/proteins.fa")
    assert run("blastdb_aliastool -dblist", "parsed4 sub/many", "-out", "sub/both").status == 0
    assert run("blastdbcmd -list .").stdout == ""
    listed = run("blastdbcmd -list . -recursive -list_outfmt %f,%p,%n").stdout.split()
    count = find_database("parsed4").sequences
    assert listed == [f"./sub/both,Protein,{2 * count}", f"./sub/many,Protein,{count}"]
    assert run("blastdbcmd -list sub -remove_redundant_dbs").stdout == "sub/both Protein\n"


def test_a_build_clears_only_its_own_files_and_builds_may_run_at_once(run):
    source = DATA / "blast/proteins.fa"
    run("makeblastdb -dbtype prot -out db.77 -in", source)
    run("makeblastdb -dbtype nucl -out db", stdin=">a\nACGT\n")
    others = set(os.listdir())
    run("makeblastdb -dbtype prot -out db -max_file_sz 150 -parse_seqids -in", source)

    def build(number):
        options = writer.WriteOptions(version=4, volume_bytes=150 if number % 2 else 1 << 20)
        return writer.write_database(read_batches([source], batch_bytes=50), "db", "", options)

    with ThreadPoolExecutor(4) as pool:
        (size,) = set(pool.map(build, range(12)))
    assert sum(map(len, read_batches(["db.pin"]))) == size.sequences
    build(0)
    assert set(os.listdir()) - others == {"db.pin", "db.phr", "db.psq"}
    assert others <= set(os.listdir())


@pytest.mark.parametrize(
    ("file", "content", "flags", "message"),
    [
        ("list", b"9606\nhuman\n", "-taxidlist list", "list, line 2: 'human' is not a taxid"),
        ("list", b"\0\x63" + bytes(30), "-seqidlist list", "list is a truncated or damaged list of ids"),
        ("list", b"\xff\xff\xff\xff\0\0\0\2\0\0\0\1", "-gilist list", "list is a truncated or damaged list of GIs"),
        ("db.pdb", b"not LMDB" * 2000, "-taxids 5", "cannot read db.pdb"),
        ("db.pot", bytes(12), "-taxids 5", "db.pot is truncated or damaged"),
        ("db.paa", bytes(12), "-db_soft_mask 21", "db.paa is truncated or damaged"),
    ],
    ids=["taxids", "ids", "gis", "pdb", "pot", "paa"],
)
def test_damaged_lists_and_look_up_files(run, file, content, flags, message):
    run("makeblastdb -dbtype prot -out db -parse_seqids -taxid 5 -in", DATA / "blast/proteins.fa")
    Path(file).write_bytes(content)
    outcome = run(f"blastp -db db {flags} -query", DATA / "blast/proteins.fa")
    assert (outcome.status, message in outcome.stderr) == (1, True)
