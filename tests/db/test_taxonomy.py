"""Taxids in databases, filters by taxon, and classification. Expected values come from plain walks up the tree."""

import gzip
import random
from pathlib import Path

import numpy as np
import pytest
from support.sequences import RESIDUES, mutate, random_sequence, write_fasta
from support.taxa import TAXA, ancestors, write_taxdb, write_taxdump, write_taxonomy4blast

from salign.db import build_database, open_database, taxid_writer
from salign.db.taxonomy.taxdump import open_taxdump
from salign.engine import DataError, UsageError, search_database

RNG = random.Random(0)
GUT, MAMMAL, LONE = (random_sequence(RNG, 120, RESIDUES) for _ in range(3))
SUBJECTS = {
    "NP_000001.1 by the map": GUT,
    "sp|P00002|B_ECOLI by another version\x01WP_000003.1 merged": mutate(RNG, GUT, 0.02, letters=RESIDUES),
    "far an old taxid": mutate(RNG, GUT, 0.3, letters=RESIDUES),
    "tr|Q00004|H_HUMAN OS=Homo sapiens OX=9606 GN=x": MAMMAL,
    "UniRef90_X n=3 Tax=Mus TaxID=10090 RepID=X": mutate(RNG, MAMMAL, 0.02, letters=RESIDUES),
    "contig.1 withdrawn": LONE,
    "contig.2 TaxID=N/A": mutate(RNG, LONE, 0.02, letters=RESIDUES),
}
MAP = {"NP_000001.2": 9606, "NP_000001.1": 83333, "P00002.7": 562, "WP_000003": 28901, "far": 662101, "contig.1": 999}
TAXIDS = ["83333", "562;28901", "562", "9606", "10090", "999", "0"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory, salign):
    path = tmp_path_factory.mktemp("taxonomy")
    write_taxdump(path / "dump")
    write_fasta(path / "in.fa", SUBJECTS)
    write_fasta(path / "q.fa", {"gut": GUT, "mammal": MAMMAL, "lone": LONE, "none": "W" * 40})
    (path / "map").write_text("".join(f"{name}\t{taxid}\n" for name, taxid in MAP.items()))
    made = salign("makedb", path / "in.fa", "-o", path / "db", "--taxid-map", path / "map", "--taxonomy", path / "dump")
    assert "1 of the 7 sequences have no taxid" in made.stderr
    assert "lacks 1 of the taxids, such as 999" in made.stderr
    return path


@pytest.fixture
def run(salign, folder, monkeypatch):
    monkeypatch.chdir(folder)
    return lambda line, *more, stdin="": salign(*line.split(), *more, stdin=stdin)


def column(run, name, *more, database="db"):
    """For each subject that is found, in the order of the database."""
    rows = run(f"search -q q.fa -d {database} --evalue 1e-9 --outfmt", f"6 sseqid {name}", *more).rows
    found = {row[0]: row[1] for row in rows}
    return [found[name] for name in (title.split()[0] for title in SUBJECTS) if name in found]


def test_the_tree_agrees_with_walks_up_it(folder):
    tree = open_taxdump(folder / "dump").tree
    groups = [random.Random(seed).sample(sorted(TAXA), 1 + seed % 3) for seed in range(200)]
    expected = [next(each for each in ancestors(own[0]) if all(each in ancestors(x) for x in own)) for own in groups]
    taxids = np.array([taxid for own in groups for taxid in [*own, 999]] + [0])
    starts = np.cumsum([0, *(len(own) + 1 for own in groups), 1])
    assert tree.lcas(taxids, starts).tolist() == [*expected, 0]
    for taxid in TAXA:
        within = {each for each in TAXA if taxid in ancestors(each)}
        assert set(tree.with_descendants(np.array([taxid])).tolist()) == within | ({662101} if 562 in within else set())
        assert tree.with_ancestors(np.array([taxid])).tolist() == sorted(ancestors(taxid))


def test_columns(run):
    assert column(run, "staxids") == TAXIDS
    assert column(run, "staxid")[-2:] == ["999", "N/A"]
    assert column(run, "sscinames")[:2] == ["Escherichia coli K-12", "Escherichia coli;Salmonella enterica"]
    assert column(run, "scomname")[2:6] == ["E. coli", "human", "house mouse", "N/A"]
    assert column(run, "sblastnames")[1:4] == ["enterobacteria", "enterobacteria", "primates"]
    assert column(run, "sskingdom")[2:4] == ["Bacteria", "Eukaryota"]
    assert column(run, "slineage")[3] == "cellular organisms; Eukaryota; Mammalia; Homo sapiens"
    assert column(run, "srank:genus")[:4] == ["Escherichia"] * 3 + ["N/A"]
    assert column(run, "srank:cellular_root")[0] == "cellular organisms"
    assert column(run, "staxids", database="in.fa") == ["0", "0", "0", "9606", "10090", "0", "0"]


@pytest.mark.parametrize(
    "text",
    [
        "accession\taccession.version\ttaxid\tgi\n"
        + "".join(f"{n.split('.')[0]}\t{n}\t{t}\t5\n" for n, t in MAP.items()),
        "accession.version\ttaxid\r\n\r\n# note\r\n" + "".join(f"{name} {taxid}\r\n" for name, taxid in MAP.items()),
        "".join(f'"{name}",{taxid}\n' for name, taxid in MAP.items()),
    ],
    ids=["accession2taxid", "header", "csv"],
)
def test_a_map_in_any_layout_is_read_again_for_each_few_volumes(run, tmp_path, monkeypatch, text):
    (tmp_path / "map.gz").write_bytes(gzip.compress(text.encode()))
    monkeypatch.setattr(taxid_writer, "ID_BYTES", 1 << 40)
    run("makedb in.fa --volume-size 250 --taxonomy dump --taxid-map", tmp_path / "map.gz", "-o", tmp_path / "db")
    assert column(run, "staxids", database=tmp_path / "db") == TAXIDS


@pytest.mark.parametrize(
    ("flags", "kept"),
    [
        (["--taxids", "2"], [0, 1, 2]),
        (["--taxids", "salmonella ENTERICA, house mouse"], [1, 4]),
        (["--taxids", "Bacteria"], [0, 1, 2]),
        (["--taxids", "662101"], [0, 1, 2]),
        (["--exclude-taxids", "562,Mammalia"], [1, 5, 6]),
        (["--taxids", "562", "--exclude-taxids", "83333"], [1, 2]),
    ],
)
def test_a_filter_gives_the_rows_of_a_database_with_only_those_taxa(run, tmp_path, flags, kept):
    part = write_fasta(tmp_path / "part.fa", dict(list(SUBJECTS.items())[number] for number in kept))
    assert run("search -q q.fa -d db", *flags).rows == run("search -q q.fa -d", part).rows != []


def test_classification_and_its_report(run):
    classified = run("search -q q.fa -d db --outfmt lca")
    assert [row[:2] + row[3:] for row in classified.rows] == [
        ["gut", "543", "Enterobacteriaceae", "cellular organisms; Bacteria; Enterobacteriaceae"],
        ["mammal", "40674", "Mammalia", "cellular organisms; Eukaryota; Mammalia"],
        ["lone", "0", "unclassified", ""],
        ["none", "0", "unclassified", ""],
    ]
    best = run("search -q q.fa -d db --max-targets 1").rows
    assert [row[2] for row in classified.rows] == [best[0][10], best[1][10], "0", "0"]
    assert [row[1] for row in run("search -q q.fa -d db --outfmt", "lca top=0").rows] == ["83333", "9606", "0", "0"]
    assert run("taxreport - -d db", stdin=classified.stdout + "more\t83333\t0\n").rows == [
        [" 40.00", "2", "2", "U", "0", "unclassified"],
        [" 60.00", "3", "0", "R", "1", "root"],
        [" 60.00", "3", "0", "R1", "131567", "  cellular organisms"],
        [" 40.00", "2", "0", "D", "2", "    Bacteria"],
        [" 40.00", "2", "1", "F", "543", "      Enterobacteriaceae"],
        [" 20.00", "1", "0", "G", "561", "        Escherichia"],
        [" 20.00", "1", "0", "S", "562", "          Escherichia coli"],
        [" 20.00", "1", "1", "S1", "83333", "            Escherichia coli K-12"],
        [" 20.00", "1", "0", "D", "2759", "    Eukaryota"],
        [" 20.00", "1", "1", "C", "40674", "      Mammalia"],
    ]


def test_blast_databases_and_copies_of_them(run, folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run("makeblastdb -dbtype prot -parse_seqids -out nr -in", folder / "in.fa", "-taxid_map", folder / "map")

    def taxids(line, *more):
        outcome = run(line, folder / "q.fa", "-outfmt" if "blastp" in line else "--outfmt", "6 staxids evalue", *more)
        return (
            sorted(taxid for taxid, evalue in outcome.rows if float(evalue) < 1e-9)
            if not outcome.status
            else outcome.stderr
        )

    assert "only with taxonomy4blast.sqlite3" in taxids("blastp -db nr -taxids 561 -query")
    assert taxids("search -d nr --taxids 561 -q", "--taxonomy", folder / "dump") == ["562", "662101", "83333"]
    write_taxdb(tmp_path)
    write_taxonomy4blast(tmp_path)
    assert (
        taxids("blastp -db nr -taxids 561 -query") == taxids("search -d nr --taxids Escherichia -q") == ["562", "83333"]
    )
    assert taxids("blastp -db nr -taxids 562 -no_taxid_expansion -query") == ["562"]
    assert run("search -d nr --outfmt lca -q", folder / "q.fa").rows[0][3] == "Enterobacteriaceae"
    run("makedb nr -o copy.db --volume-size 250")
    run("makeblastdb -in nr -input_type blastdb -dbtype prot -parse_seqids -out again")
    mapped = ["562", "562;28901", "662101", "83333", "999"]
    assert taxids("search -d copy.db -q") == ["0", "10090", *mapped[1:4], "9606", "999"]
    assert taxids("search -d again -q") == taxids("search -d nr -q") == ["0", "0", "0", *mapped[1:]]


def test_joined_databases_share_their_taxa(run, tmp_path):
    run("makedb - --taxonomy dump -o", tmp_path / "phage.db", stdin=f">phage OX=10710\n{GUT}\n")
    assert run("search -q q.fa --outfmt lca -d db -d", tmp_path / "phage.db").rows[0][1:4:2] == ["1", "root"]


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("search -q q.fa -d db --taxids 10239", 2, "leaves none of the database's sequences"),
        ("search -q q.fa -d db --taxids Martians", 2, "no taxon called 'Martians'"),
        ("search -q q.fa -d db --taxonomy dump --taxids Bacteria", 2, "2 (bacteria), 629395 (walking sticks)"),
        ("search -q q.fa -d db --taxids 99999999999", 2, "too large for a taxid"),
        ("search -q q.fa -d in.fa --taxids human", 2, "has no names of taxa"),
        ("search -q q.fa -d in.fa --outfmt lca", 2, "needs the tree of taxa"),
        ("search -q q.fa -d db --taxonomy nowhere", 1, "there is no"),
        ("makedb in.fa -o new --taxid-map in.fa", 1, "in.fa, line 1: expected an id and then its taxid"),
        ("blastp -query q.fa -subject in.fa -taxids 2", 2, "-taxids needs -db"),
    ],
)
def test_refusals(run, line, status, message):
    outcome = run(line)
    assert (outcome.status, outcome.stdout) == (status, "")
    assert message in outcome.stderr


@pytest.mark.parametrize(
    ("nodes", "message"), [("1|1|root\n2|3|x\n3|2|x\n", "its own ancestor"), ("1|1|root\n\nx|1|y\n", "line 3")]
)
def test_a_damaged_taxdump(tmp_path, nodes, message):
    (write_taxdump(tmp_path) / "nodes.dmp").write_text(nodes)
    with pytest.raises(DataError, match=message):
        open_taxdump(tmp_path).lineage(1)


def test_an_altered_taxonomy_is_refused(run, tmp_path):
    (tmp_path / "db").write_bytes(Path("db").read_bytes().replace(b"house mouse", b"horse mouse"))
    assert "its taxonomy was altered" in run("info --verify", tmp_path / "db").stderr


@pytest.mark.filterwarnings("ignore:.*taxid")
def test_python(folder, tmp_path):
    database = build_database(folder / "in.fa", tmp_path / "db", taxid_map=folder / "map", taxonomy=folder / "dump")
    (result,) = search_database(GUT, database, evalue=1e-9, taxids=[2], exclude_taxids="Escherichia coli K-12")
    assert [hit.subject_taxids for hit in result.alignments] == [(562, 28901), (562,)]
    assert database.lineage(result.lca)[-1] == (543, "family", "Enterobacteriaceae")
    assert database.kraken_report([result.lca, 0]).startswith(" 50.00\t1\t1\tU\t0\tunclassified\n")
    assert next(search_database(MAMMAL, open_database(folder / "in.fa", taxonomy=folder / "dump"))).lca == 40674
    with pytest.raises(UsageError, match="needs the tree of taxa"):
        open_database(folder / "in.fa").lineage(9606)
