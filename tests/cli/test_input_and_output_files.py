import bz2
import gzip
import lzma

import pytest
from xopen import xopen

PROTEIN = "MSQERLLSVLRAPHISEKATNNAEKSNTVVLKVALDANKAEIAAAVAQLFEVKVDSVRTV"
SEARCH = ("search", "-q", f"seq:{PROTEIN}", "-d", f"seq:{PROTEIN}")


def unzstd(path):
    with xopen(path, "rb", format="zst", threads=0) as file:
        return file.read()


@pytest.mark.parametrize("command", [SEARCH, ("fetch", f"seq:{PROTEIN}", "--all")])
@pytest.mark.parametrize(("ending", "library"), [("gz", gzip), ("bz2", bz2), ("xz", lzma), ("zst", None)])
def test_an_output_is_compressed_by_its_ending(salign, tmp_path, command, ending, library):
    path = tmp_path / f"out.{ending}"
    for _ in ("a new file", "an existing one"):
        assert salign(*command, "-o", path).status == 0
        content = library.decompress(path.read_bytes()) if library else unzstd(path)
        assert content.decode() == salign(*command).stdout != ""
        assert list(tmp_path.iterdir()) == [path]


def test_a_shard_is_not_compressed(salign, tmp_path):
    assert "a shard cannot be compressed" in salign(*SEARCH, "--shard", "1/2", "-o", tmp_path / "1.gz").stderr


def test_bad_records_are_skipped_on_request(salign, tmp_path):
    records = f"seq:>bad\nMK?L\n>good\n{PROTEIN}"
    assert salign("makedb", records, "-o", tmp_path / "db").status == 1
    assert "bad is skipped" in salign("makedb", records, "-o", tmp_path / "db", "--skip-bad-records").stderr
    found = salign("search", "-q", records, "-d", tmp_path / "db", "--skip-bad-records")
    assert "bad is skipped: '?' cannot be part" in found.stderr
    assert [row[:2] for row in found.rows] == [["good", "good"]]


def test_a_hamming_distance_says_that_gaps_are_dropped(salign):
    assert "gaps" in salign("pair", "seq:ACGT-ACGTA", "seq:ACGTTACGT-", "--distance", "hamming").stderr
    assert salign("pair", "seq:5'-ACGT-3'", "seq:ACGA", "--distance", "hamming").stderr == ""
