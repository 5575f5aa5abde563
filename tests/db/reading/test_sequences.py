import bz2
import gzip
import io
import lzma
import os
import random
import re
import subprocess
import sys
import threading
import warnings
import zipfile

import pytest
from Bio import SeqIO, bgzf
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord
from hypothesis import given, settings
from hypothesis import strategies as st
from xopen import xopen

from salign.core import text
from salign.core.alphabet import DNA, PROTEIN
from salign.core.errors import DataError, SalignWarning, UsageError
from salign.db.reading import fasta, screening
from salign.db.reading.ids import read_ids
from salign.db.reading.sequences import SequenceReader, read_batches, read_records

FIRST, SECOND = "MKVLAAGIVGLLLAQPSEFWYHCDNRT" * 5, "MUOBZJXEEKLIP"
RECORDS = [("sp|P1|A_B café protein", FIRST), ("second", SECOND)]
CLEAN = f">{RECORDS[0][0]}\n{FIRST[:70]}\n{FIRST[70:]}\n>second\n{SECOND}\n"


def zstd(data):
    packed = io.BytesIO()
    with xopen(packed, "wb", format="zst", threads=0) as file:
        file.write(data)
    return packed.getvalue()


def in_sequences(change):
    return re.sub(r"(?m)^[^>\n]+", lambda line: change(line[0]), CLEAN)


FORMS = {
    "clean": CLEAN,
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "byte-order mark": "\ufeff" + CLEAN,
    "joined files with marks": CLEAN.replace(">", "\ufeff>"),
    **{name: CLEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1")},
    "no final newline": CLEAN.rstrip(),
    "DOS end mark": CLEAN + "\x1a",
    "blank lines": "\n \n" + CLEAN.replace("\n", "\n\n\t\n"),
    "comments": "; made today\n# by me\n" + CLEAN.replace("\n", "\n;note > this\n"),
    "heading": "My proteins, version 2\n" + CLEAN,
    "one-word heading": "SEQUENCES\n\n" + CLEAN,
    "heading with @": "@lab notes\n" + CLEAN,
    "spaces round titles": CLEAN.replace(">", "  > ").replace("\n", " \n"),
    "lower case": in_sequences(str.lower),
    "numbers": in_sequences(lambda line: "  61 " + re.sub("(.{10})", r"\1 ", line) + "\t120"),
    "no-break spaces": in_sequences(lambda line: line.replace("L", "\xa0L")),
    "no-break spaces in titles": CLEAN.replace(" ", "\xa0"),
    "gaps": in_sequences(lambda line: "--" + line.replace("K", "K-.~")),
    "final stop": CLEAN.replace("\n>", "*\n>") + "*\n",
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip members": gzip.compress(CLEAN[:50].encode()) + gzip.compress(CLEAN[50:].encode()),
    "gzip twice": gzip.compress(gzip.compress(CLEAN.encode())),
    "gzip of UTF-16": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zstd": zstd(CLEAN.encode()),
    "FASTQ": "".join(f"@{title}\n{letters}\n+\n{'@' * len(letters)}\n" for title, letters in RECORDS),
    "wrapped FASTQ": "".join(
        f"@{title}\r\n{letters[:5]}\r\n{letters[5:]}\r\n+{title}\r\n>>>\r\n{'+' * (len(letters) - 3)}\r\n\r\n"
        for title, letters in RECORDS
    ),
}


@pytest.fixture
def saved(tmp_path):
    def save(content, name="mes données.txt"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return str(tmp_path / name)

    return save


def read(*sources, **options):
    return [(r.title, r.alphabet.decode(r.letters)) for r in SequenceReader(sources, **options).records()]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("batch_bytes", [1, 7, 1 << 20])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_like_the_clean_file(saved, form, batch_bytes):
    assert read(saved(FORMS[form]), batch_bytes=batch_bytes) == RECORDS


COMPRESSORS = pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zstd])


@COMPRESSORS
@pytest.mark.parametrize("batch_bytes", [1, 7, 1 << 20])
@pytest.mark.parametrize("padding", [0, 1, 4, 512])
def test_every_stream_is_read(saved, pack, padding, batch_bytes):
    streams = [pack(part.encode()) + bytes(padding) for part in (CLEAN[:50], "", CLEAN[50:])]
    assert read(saved(b"".join(streams)), batch_bytes=batch_bytes) == RECORDS


@COMPRESSORS
@pytest.mark.filterwarnings("ignore:.*earlier record")
def test_nothing_after_a_stream_is_dropped(saved, pack):
    whole = pack(CLEAN.encode())
    truncated = [whole[:size] for size in range(1, len(whole))]
    damaged = [whole[:at] + bytes([whole[at] ^ 0xFF]) + whole[at + 1 :] for at in (0, 2)]
    foreign = FORMS["xz" if pack is gzip.compress else "gzip"]
    for tail in [*truncated, *damaged, foreign, b"\n", CLEAN.encode(), bytes(4) + CLEAN.encode()]:
        with pytest.raises(DataError, match=r"data is (truncated|damaged)"):
            read(saved(whole + tail))


def test_an_unfinished_bgzip_file_is_an_error(saved, tmp_path):
    with bgzf.BgzfWriter(tmp_path / "whole") as file:
        file.write(CLEAN.encode())
    assert read(tmp_path / "whole") == read(tmp_path / "whole", batch_bytes=7) == RECORDS
    assert read(saved((tmp_path / "whole").read_bytes() + gzip.compress(b">c\nMKL"))) == [*RECORDS, ("c", "MKL")]
    with pytest.raises(DataError, match="gzip data is truncated"):
        read(saved((tmp_path / "whole").read_bytes()[:-28]))


@pytest.mark.parametrize("form", ["clean", "gzip", "zstd", "utf-16"])
def test_standard_input(form):
    script = "from salign.db.reading.sequences import *; print([len(r) for r in read_records(['-'])])"
    content = FORMS[form].encode() if form == "clean" else FORMS[form]
    done = subprocess.run([sys.executable, "-c", script], input=content, capture_output=True, check=True)
    assert done.stdout.decode().strip() == str([len(FIRST), len(SECOND)])


def test_a_pipe_is_answered_before_it_ends():
    output, entry = os.pipe()
    os.write(entry, CLEAN.encode())
    ended = threading.Event()
    rescue = threading.Timer(60, lambda: (ended.set(), os.close(entry)))
    rescue.start()
    reader = SequenceReader([f"/dev/fd/{output}"])
    records = reader.records()
    first = next(records)
    rescue.cancel()
    assert (first.id, reader.fraction, ended.is_set()) == ("sp|P1|A_B", None, False)
    os.close(entry)
    assert [record.id for record in records] == ["second"]
    os.close(output)


def test_a_plain_file_imports_nothing_heavy(saved):
    script = (
        "import sys; from salign.db.reading.sequences import *; list(read_records(sys.argv[1:]));"
        "print({'Bio', 'numba', 'xopen', 'salign.db.blast'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, saved(CLEAN)], text=True) == "set()\n"


@pytest.mark.parametrize(
    "bare", [FIRST, FIRST.lower(), "   1 " + re.sub("(.{10})", r"\1 ", FIRST.lower()), " ".join(FIRST), ";x\n" + FIRST]
)
def test_bare_sequence(saved, bare):
    assert read(saved(bare)) == [("sequence_1", FIRST)]


def test_a_first_record_without_a_title_is_kept(saved):
    assert read(saved(f"{FIRST}\n>b\n{SECOND}\n>\nMKL")) == [
        ("sequence_1", FIRST),
        ("b", SECOND),
        ("sequence_3", "MKL"),
    ]


def test_literal():
    assert read("seq:acgu ryN", "seq:>name\nGG") == [("sequence_1", "ACGTRYN"), ("name", "GG")]


def test_only_a_final_stop_is_dropped(saved):
    path = saved(">a\nMK*\nLE*\n>b\nMEE*")
    assert read(path) == [("a", "MK*LE"), ("b", "MEE")]
    assert read(path, keep_final_stop=True) == [("a", "MK*LE*"), ("b", "MEE*")]
    assert read("seq:ACGT*") == [("sequence_1", "ACGT")]


def test_long_ids_come_back_whole(saved):
    name = "gi|1|ref|" + "x" * 100_000 + "|"
    assert [record.id for record in read_records([saved(f">{name}\tnote\nMKL")])] == [name]


def test_each_title_has_its_own_encoding(saved):
    path = saved(">é1\nMKL\n".encode() + ">é2 5’\nMKL\n".encode("cp1252") + b">\xc3\xa93 \xe9\nMKL")
    assert [title for title, _ in read(path)] == ["é1", "é2 5’", "é3 é"]


@pytest.mark.parametrize("kind", ["genbank", "embl"])
def test_flat_files_agree_with_biopython(saved, kind):
    records = [
        SeqRecord(Seq(letters), f"AB00000{n}.2", f"AB00000{n}", "a long description " * 6 + "ends")
        for n, letters in enumerate(["ACGTTGCAN" * 30, "GATTACA"])
    ]
    for record in records:
        record.annotations["molecule_type"] = "DNA"
    path = saved("".join(record.format(kind) for record in records))
    expected = [(f"{r.id} {r.description}", str(r.seq)) for r in SeqIO.parse(path, kind)]
    assert read(path) == read(path, batch_bytes=50) == expected


SWISS = """ID   TEST_HUMAN              Reviewed;          13 AA.
AC   P12345; Q99999;
DE   RecName: Full=Test protein {ECO:0000305};
DE            Short=TP;
SQ   SEQUENCE   13 AA;  1500 MW;  0123456789ABCDEF CRC64;
     MKVLAAGIVG LLE
//
"""


def test_swiss_prot(saved):
    assert read(saved(SWISS)) == [("P12345 Test protein", "MKVLAAGIVGLLE")]


def test_genbank_without_accession_or_sequence(saved):
    content = (
        "LOCUS       c1 4 bp\nACCESSION   \nVERSION\nORIGIN\n  1 acgt\n//\nLOCUS       c2\nCONTIG      join(x)\n//\n"
    )
    with pytest.warns(SalignWarning, match="c2 has no sequence"):
        assert read(saved(content)) == [("c1", "ACGT")]


@pytest.mark.parametrize(
    ("content", "alphabet"),
    [
        (">a\nACGU", DNA),
        (">515F\nGTGYCAGCMGCCGCGGTAA\n>806R\nGGACTACNVGGGTWTCTAAT", DNA),
        (">peptide title\n" + "N" * 300_000 + "ACGT", DNA),
        (">masked\nXXXXXXXXXXXXXXXXXXXXACGT", DNA),
        (">a\nMKWVTFISLL", PROTEIN),
        (">a\nMKWVTRHDSY", PROTEIN),
        (">polyala\n" + "AG" * 100 + "\n" + CLEAN, PROTEIN),
    ],
    ids=range(7),
)
def test_molecule_type(saved, content, alphabet):
    assert SequenceReader([saved(content)]).alphabet is alphabet


@pytest.mark.filterwarnings("ignore:.*looks like DNA")
def test_molecule_type_can_be_given_and_is_not_mixed(saved):
    protein, dna = saved(CLEAN, "protein"), saved(">d\n" + "ACGT" * 50, "dna")
    assert [record.alphabet for record in read_records([protein, dna], PROTEIN)] == [PROTEIN] * 3
    with pytest.raises(DataError, match="dna holds DNA sequences, but another input holds protein"):
        read(protein, dna)
    with pytest.raises(DataError, match="line 2, column 4: 'L' is not a nucleotide"):
        read(protein, alphabet=DNA)


def test_empty_records_and_repeated_ids_cost_no_other_record(saved):
    with pytest.warns(SalignWarning) as caught:
        assert read(saved(">a x\nMKL\n>gone\n\n>a y\nMEE\n>last", "f")) == [("a x", "MKL"), ("a y", "MEE")]
    assert [str(warning.message).split(": ")[1].split()[0] for warning in caught] == ["gone", "a", "last"]


def test_warnings_and_their_memory_are_bounded(saved, monkeypatch):
    monkeypatch.setattr(screening, "MOST_SLOTS", 256)
    screen = screening.Screen()
    with warnings.catch_warnings(action="error"):
        for batch in read_batches([saved("".join(f">s{n}\nMKL\n" for n in range(3000)))], batch_bytes=200):
            screen.check(batch, "f")
    assert len(screen._slots) <= 512
    with pytest.warns(SalignWarning) as caught:
        assert len(read(saved("".join(f">s{n % 50}\nMKL\n" for n in range(100))), batch_bytes=30)) == 100
    assert len(caught) == screening.NAMED + 1
    assert "in all, 50 records repeat" in str(caught[-1].message)


def test_streamed_records_are_remembered_in_a_table_that_stops_growing(saved, monkeypatch):
    monkeypatch.setattr(screening, "STREAM_SLOTS", 256)
    screen, sizes = screening.Screen(streaming=True), set()
    with pytest.warns(SalignWarning, match="s2990 is the id") as caught:
        for batch in read_batches([saved("".join(f">s{n}\nMKL\n" for n in range(3000)))], batch_bytes=200):
            sizes.add(len(screen._slots))
            screen.check(batch, "f")
        screen.check(next(read_batches(["seq:>s0\nMKL\n>s2990\nMKL\n>last\nMKL"])), "f")
    assert (max(sizes), len(caught)) == (256, 1)


@pytest.mark.parametrize("content", ["", "\n\n", gzip.compress(b"", mtime=0)])
def test_empty_file(saved, content):
    with pytest.warns(SalignWarning, match="holds no sequences"):
        assert read(saved(content)) == []


def word_file():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("word/document.xml", CLEAN)
    return packed.getvalue()


FAULTS = {
    "line 1: this is a Word": word_file(),
    "line 1: this is rich text": r"{\rtf1 >a\par MKL}",
    "line 1: this is a web page": "<!DOCTYPE html>\n<p>Not found",
    "line 1: this is a salign database": b"\x89SALIGN\n\x01\0\0\0",
    "line 1: this is a binary": bytes(range(256)),
    **{f"the {kind} data is truncated": FORMS[kind][:-9] for kind in ("gzip", "bzip2", "xz", "zstd")},
    "the gzip data is damaged": FORMS["gzip"][:-8] + bytes(8),
    "the UTF-16 text is damaged": FORMS["utf-16"][:-1],
    r"line 5, column 3: '\?' cannot be part": CLEAN.replace("MUO", "MU?"),
    "line 5, column 2: 'é' cannot be part": CLEAN.replace("MUO", "Mé").replace("\n", "\r"),
    "line 5, column 14: '>' must begin a line": CLEAN.rstrip() + CLEAN,
    "line 2, column 201: 'E' is not a nucleotide": ">a\n" + "ACGT" * 50 + "E",
    r"line 2, column 5: '\*' is not a nucleotide": ">a\nACGT*ACGT",
    "line 1: this is not FASTA": "my favourite protein\n" + FIRST,
    "line 2: this is not FASTA": "\nseq1\n" + FIRST,
    "line 4: the qualities and the bases differ": "@a\nACGT\n+\nIIIII\n",
    "line 5: a FASTQ record must begin": "@a\nACGT\n+\nIIII\nb\n",
    "line 5: the record above this line does not begin with '@'": "a\nACGT\n+\nIIII\n@b\nACGT\n+\nIIII\n",
    "line 8: the record above this line does not begin with 'ID'": " " + SWISS + SWISS,
    "line 6: the file ends in the middle of a FASTQ": "@a\nACGT\n+\nIIII\n@b\nAC",
    "line 6: the file ends in the middle of a record": SWISS[:-3],
    "line 7: the record above does not end": SWISS[:-3] + SWISS,
    "line 6, column 7: '!' cannot": SWISS.replace("MKV", "M!V"),
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults_name_file_line_and_cause(saved, message):
    with pytest.raises(DataError, match=f"bad file, .*{message}"):
        read(saved(FAULTS[message], "bad file"), batch_bytes=64)


def test_bad_sources_are_refused_before_any_reading(saved, tmp_path):
    with pytest.raises(DataError, match="absent: No such file"):
        SequenceReader([saved(CLEAN), tmp_path / "absent"])
    with pytest.raises(DataError, match="is a folder"):
        SequenceReader([tmp_path])  # its one file ends in .txt
    with pytest.raises(UsageError, match="only once"):
        SequenceReader(["-", "-"])


@pytest.mark.parametrize(
    ("module", "limit"), [(fasta, "LONGEST_RECORD"), (fasta, "LONGEST_TITLE"), (text, "LONGEST_LINE")]
)
def test_limits(saved, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 15)
    with pytest.raises(DataError, match="longer than the limit of 15"):
        read(saved(CLEAN), batch_bytes=10)


def test_batches_are_bounded_and_progress_rises(saved):
    reader = SequenceReader([saved("".join(f">s{n}\n{FIRST}\n" for n in range(200)))], batch_bytes=1000)
    sizes, fractions = zip(*[(len(batch.letters), reader.fraction) for batch in reader.batches()], strict=True)
    assert max(sizes) <= 1000 + len(FIRST)
    assert list(fractions) == sorted(fractions)
    assert fractions[0] < 0.1
    assert fractions[-1] == 1


def check_random_file(rng, saved):
    alphabet = rng.choice([DNA, PROTEIN])
    letters = alphabet.letters.replace("*", "")
    expected, lines = [], []
    for number in range(rng.randint(1, 6)):
        runs = ["".join(rng.choices(letters, k=rng.choice([1, 3, 70, 200]))) for _ in range(rng.randint(1, 4))]
        sequence = "".join(rng.choice([run, run.lower()]) for run in runs)
        title = f"id{number} " + "".join(rng.choices("ab >;é|\t", k=rng.randrange(150))) + "."
        expected.append((title, sequence.upper(), [list(run.span()) for run in re.finditer("[a-z]+", sequence)]))
        noisy = "".join(letter + rng.choice(" -7") * (rng.random() < 0.02) for letter in sequence)
        width = rng.choice([1, 16, 60, 64, 1000])
        lines += [">" + title, *(noisy[at : at + width] for at in range(0, len(noisy), width))]
    path = saved(rng.choice(["\n", "\r\n", "\r", "\n\n"]).join(lines))
    records = SequenceReader([path], alphabet, batch_bytes=rng.choice([3, 100, 10_000])).records()
    assert [(r.title, alphabet.decode(r.letters), r.lower_case.tolist()) for r in records] == expected


@pytest.mark.filterwarnings("ignore:.*is read as sequence")
def test_random_files_come_back(saved, each_width):
    for seed in range(40):
        check_random_file(random.Random(seed), saved)


PIECES = [b">", b"\n", b"\r", b"ACGT" * 20, b"mkl", b"@", b"+", b" ", b"*", b"\xc2", b"\xff\xfe", b"\0", b";", b"//"]
PIECES += [b"LOCUS ", b"ORIGIN", b"ID   x", b"SQ", b"\x1f\x8b", b"\x1c", b"\xa0"]


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=25), st.sampled_from([1, 9, 1000]))
def test_any_bytes_give_sound_records_or_a_message(tmp_path_factory, pieces, batch_bytes):
    path = tmp_path_factory.getbasetemp() / "any"
    path.write_bytes(b"".join(pieces))
    try:
        with warnings.catch_warnings(action="ignore", category=SalignWarning):
            for record in SequenceReader([path], batch_bytes=batch_bytes).records():
                assert record.id
                assert record.letters.max() < len(record.alphabet.letters)
    except DataError as error:
        assert str(path) in str(error)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_id_lists(saved, encoding):
    content = '# wanted\r\n sp|P1|A \r\n\r\n>é2 a title\r> c\n"d"\ne,\nsp|P1|A\nf\t12'.encode(encoding)
    assert read_ids(saved(content)) == read_ids(saved(gzip.compress(content))) == ["sp|P1|A", "é2", "c", "d", "e", "f"]
