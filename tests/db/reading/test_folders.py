import gzip
import os

import pytest

from salign.core.alphabet import PROTEIN
from salign.core.errors import SalignWarning
from salign.db.reading.screening import NAMED
from salign.db.reading.sequences import SequenceReader

FILES = {
    "b/b.fna": ">b1\nACGT\n>b2\nGGCC",
    "b/b.ffn": ">gene\nACG",
    "b/b.faa": ">protein\nMKLEF",
    "b/cds_from_genomic.fna": ">gene\nACG",
    "a.v2.FASTA.gz": ">a\nTTGA",
    "._a.fasta": "\0",
    ".snakemake/c.fa": ">c\nAA",
    "notes.txt": "my genomes",
}


@pytest.fixture
def folder(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(gzip.compress(text.encode()) if name.endswith("gz") else text.encode())
    os.symlink(tmp_path / "b", tmp_path / "b" / "circle")
    return tmp_path


def test_each_genome_of_a_folder_is_read_once(folder):
    reader = SequenceReader([folder])
    assert [record.id for record in reader.records()] == ["a", "b1", "b2"]
    assert reader.files == [(f"{folder}/a.v2.FASTA.gz", 1), (f"{folder}/b/b.fna", 2)]
    assert reader.fraction == 1


def test_the_proteins_of_a_folder(folder):
    assert [record.id for record in SequenceReader([folder / "b"], PROTEIN).records()] == ["protein"]


def test_ids_that_every_file_repeats_get_few_warnings(tmp_path):
    for number in range(20):
        (tmp_path / f"{number}.fa").write_text(">contig_1\nACGT")
    with pytest.warns(SalignWarning) as caught:
        assert len(list(SequenceReader([tmp_path]).records())) == 20
    assert len(caught) == NAMED + 1
    assert str(caught[-1].message).startswith(f"{tmp_path}: in all, 19 records repeat")


def test_an_output_may_not_replace_a_file_of_the_folder(salign, folder):
    assert "is also an input" in salign("fetch", folder, "--all", "-o", folder / "b" / "b.fna").stderr


def test_a_column_tells_the_file_of_each_subject(salign, tmp_path):
    gene = "ACGTTGCATGCCGATAGCTAGGATCCGATTAGC"
    genomes = tmp_path / "genomes"
    genomes.mkdir()
    for name, text in {"a": f">a1\nCCCC\n>a2\n{gene}", "b": ">empty\n", "c": f">c1\n{gene}"}.items():
        (genomes / f"{name}.fna").write_text(text)
    (tmp_path / "d.fa").write_text(f">d1\n{gene}")
    assert salign("makedb", genomes, "-o", tmp_path / "db", "--volume-size", 10).status == 0
    expected = [["a2", f"{genomes}/a.fna"], ["c1", f"{genomes}/c.fna"], ["d1", f"{tmp_path}/d.fa"]]
    for database in (genomes, tmp_path / "db"):
        search = ["search", "-q", f"seq:{gene}", "-d", tmp_path / "d.fa", "-d", database, "--evalue", 1e-9]
        assert sorted(salign(*search, "--outfmt", "6 sseqid sfile").rows) == expected
        assert '<td class="file" title="' + expected[1][1] in salign(*search, "--outfmt", "html").stdout
    assert salign("pair", f"seq:{gene}", tmp_path / "d.fa", "--outfmt", "6 sseqid sfile").rows == expected[2:]
