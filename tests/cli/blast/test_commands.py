"""BLAST+'s command line. Expected values are those of BLAST+ 2.12.0 for the same flags."""

import os
import re
import subprocess

import pytest
from support.reports import ALL_COLUMNS, recorded

from salign.cli.blast.settings import search_options
from salign.cli.commands.shims import PROGRAMS

STEM = "MKVLAAGIVGLLLAQWERTYHHCC"
ENTRIES = {
    "sp|P12345|NAME_HUMAN first one": STEM + "PKDEF",
    "gi|123|ref|NP_000001.1| second": STEM + "PKDEW",
    "loc1 third thing": STEM + "PKDWW",
    "NP_000002.2": STEM + "PKWWW",
    "gnl|mydb|x7 fifth": STEM + "PWWWW",
    "tr|A0A0G8B8Q9|A0A0G8B8Q9_SERMA x": STEM + "WWWWW",
    "AB123456.1 gb": STEM[:-1] + "WWWWWW",
}
FASTA = "".join(f">{title}\n{letters}\n" for title, letters in ENTRIES.items())
FIRST = f">query\n{STEM}PKDEF\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory, salign, sample_data):
    """The databases and queries of the recorded reports, and a database with parsed ids."""
    path = tmp_path_factory.mktemp("blast")
    for name, kind, source, title in (("p", "prot", "proteins.fa", "prots"), ("n", "nucl", "genome.fa", "genome")):
        made = salign("makeblastdb", "-in", sample_data / source, "-dbtype", kind, "-out", path / name, "-title", title)
        assert (made.status, made.stderr) == (0, "")
    assert salign("makeblastdb", "-dbtype", "prot", "-out", path / "ids", "-parse_seqids", stdin=FASTA).status == 0
    for name, source, picks, extra in (
        ("protein.fa", "protein_queries.fa", (2, 7), "WWWWCW"),
        ("dna.fa", "dna_queries.fa", (3, 6), "ACGTTGCAGGTC"),
    ):
        records = ("\n" + (sample_data / source).read_text()).split("\n>")[1:]
        (path / name).write_text("".join(f">{records[pick]}\n" for pick in picks) + f">nothing\n{extra}\n")
    return path


@pytest.fixture
def blast(salign, folder, monkeypatch):
    monkeypatch.chdir(folder)
    return lambda line, *more, stdin="": salign(*line.split(), *more, stdin=stdin)


@pytest.mark.parametrize(
    "line",
    [
        "blastp -query protein.fa -db p",
        "blastn -query dna.fa -db n -task blastn -dust no",
        "blastx -query dna.fa -db p -seg no",
        "tblastn -query protein.fa -db n -seg no",
    ],
)
def test_a_search_prints_what_blast_prints(blast, line):
    program = line.split()[0]
    line += " -evalue 1e-8 -max_target_seqs 5 -outfmt"
    columns = ALL_COLUMNS + ("" if "x" in program else " qcovhsp")
    assert blast(line, f"7 {columns}") == (0, recorded(program, 7), "")

    def body(view):
        return re.sub("Posted date.*", "", view.partition("\nDatabase")[2])

    assert body(blast(line, "0").stdout) == body(recorded(program, 0))


def test_parsed_ids(blast):
    assert blast("blastp -db ids -outfmt", "6 sseqid sacc saccver sgi stitle", stdin=FIRST).rows == [
        ["sp|P12345|NAME_HUMAN", "P12345", "P12345", "0", "first one"],
        ["gi|123|ref|NP_000001.1|", "NP_000001", "NP_000001.1", "123", "second"],
        ["loc1", "loc1", "loc1", "0", "third thing"],
        ["ref|NP_000002.2|", "NP_000002", "NP_000002.2", "0", "N/A"],
        ["gnl|mydb|x7", "mydb:x7", "mydb:x7", "0", "fifth"],
        ["AB123456.1", "AB123456.1", "AB123456.1", "0", "gb"],
        ["tr|A0A0G8B8Q9|A0A0G8B8Q9_SERMA", "A0A0G8B8Q9", "A0A0G8B8Q9", "0", "x"],
    ]
    assert "\n>NP_000002.2 unnamed protein product\n" in blast("blastp -db ids", stdin=FIRST).stdout
    assert (
        "<Hit_id>sp|P12345|NAME_HUMAN</Hit_id>\n  <Hit_def>first one<"
        in blast("blastp -db ids -outfmt 5", stdin=FIRST).stdout
    )


def test_id_lists_change_the_subjects_and_the_statistics(blast, tmp_path):
    (tmp_path / "list").write_text("loc1\nunknown\n")
    line, columns = "blastp -db ids -outfmt", "6 sseqid evalue"
    assert blast(line, columns, "-seqidlist", tmp_path / "list", stdin=FIRST).rows == [["loc1", "9.40e-21"]]
    rest = blast(line, columns, "-negative_seqidlist", tmp_path / "list", stdin=FIRST).rows
    assert (rest[0], rest[2][0], len(rest)) == (["sp|P12345|NAME_HUMAN", "7.11e-22"], "ref|NP_000002.2|", 6)


def test_subject_several_databases_dbsize_and_blastdb(blast, folder, tmp_path, monkeypatch):
    (tmp_path / "my subjects.fa").write_text(FASTA)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BLASTDB", str(folder))
    report = blast("blastp -subject", "my subjects.fa", "-outfmt", "7 sseqid evalue", stdin=FIRST)
    assert "# Database: User specified sequence set (Input: my subjects.fa)\n" in report.stdout
    assert report.rows[0] == ["sp|P12345|NAME_HUMAN", "8.30e-22"]
    joined = blast("blastp -db", "p ids", "-dbsize", 203, "-outfmt", "6 sseqid evalue", stdin=FIRST)
    assert joined.rows[0] == report.rows[0]


def test_query_loc_gives_positions_and_frames_of_the_whole(blast):
    line = "blastx -query dna.fa -db p -query_loc 20-500 -max_target_seqs 1 -outfmt"
    outcome = blast(line, "6 qstart qend sstart send bitscore qlen qframe")
    assert outcome.rows[0] == ["22", "498", "8", "166", "271", "481", "1"]
    assert "nothing ends before -query_loc starts" in outcome.stderr


def test_the_pairwise_view_has_its_own_limits(blast):
    view = blast("blastp -db ids -num_descriptions 3 -num_alignments 1 -line_length 20", stdin=FIRST).stdout
    assert len(view.partition("Value\n\n")[2].partition("\n\n")[0].splitlines()) == 3
    assert re.findall("^>.*", view, re.M) == [">P12345 first one"]
    assert f"Query  1   {STEM[:20]}  20\n" in view


def test_best_hit_filters(blast, sample_data):
    def count(line):
        return len(blast(f"{line} -evalue 1e-4 -outfmt 6 -query", sample_data / "protein_queries.fa").rows)

    assert count("blastp -db p -best_hit_overhang 0.1 -best_hit_score_edge 0.1") == 11
    assert [count("tblastn -db n"), count("tblastn -db n -subject_besthit")] == [12, 11]


def test_coverage_is_rounded_and_follows_the_limit(blast, tmp_path):
    """The better subject covers 23 of the 29 residues, which is 79.3%, and the weaker one all."""
    (tmp_path / "s.fa").write_text(f">short\n{STEM[1:]}\n>weak\nMKVLSAGIIGLLIAQFDRSYNHCAPKDEF\n")

    def subjects(flags):
        return blast(
            f"blastp -comp_based_stats 0 {flags} -subject", tmp_path / "s.fa", "-outfmt", "6 sseqid", stdin=FIRST
        ).rows

    assert subjects("-qcov_hsp_perc 79.7") == [["short"], ["weak"]]
    assert subjects("-qcov_hsp_perc 80 -num_alignments 1") == []
    assert subjects("-qcov_hsp_perc 80 -max_target_seqs 1") == []


def test_masking_flags():
    def masking(program, masker, soft=None):
        fields = dict.fromkeys(["word_size", "threshold", "database_size", "search_space", "culling_limit"])
        options = search_options(program, masker=masker, soft_masking=soft, min_query_cover=0, **fields)
        return options.mask, options.mask_parameters

    assert masking("blastx", "yes") == ("hard", None)
    assert masking("blastp", "10 1.8 2.1", soft=True) == ("soft", (10, 1.8, 2.1))
    assert masking("blastn", "yes") == ("soft", None)
    assert masking("blastn", "no") == ("none", None)


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("blastp -db p -remote", 2, "-remote is not supported"),
        ("blastp -db p -taxids 9606", 2, "no sequence of the database has any of the taxids"),
        ("blastp -db p -dust no", 2, "-dust is not supported"),
        ("blastp -db p -outfmt 6 qseqid", 2, "'qseqid' follows no flag"),
        ("blastp -db p -outfmt 11", 2, "'11' is not supported"),
        ("blastp -db p -seg maybe", 2, "-seg takes yes, no or three numbers"),
        ("blastp -db p -ungapped -gapopen 9", 2, " -gapopen does not apply"),
        ("blastp -db p -max_target_seqs 1 -num_alignments 1", 2, "cannot go with"),
        ("blastp -db p -query_loc 9-3", 2, "not a range"),
        ("blastp", 2, "either -db or -subject"),
        ("blastp -db p -out p.psq", 2, "also an input"),
        ("blastp -db n", 1, "no protein database called n"),
        ("makeblastdb -dbtype prot", 2, "-out"),
        ("makeblastdb -dbtype prot -taxid 1 -taxid_map x", 2, "-taxid cannot go with"),
        ("blastdbcmd -db p -entry all -outfmt %P", 2, "%P is not supported"),
    ],
)
def test_refusals(blast, line, status, message):
    outcome = blast(line, stdin=FIRST)
    assert (outcome.status, outcome.stdout) == (status, "")
    assert message in outcome.stderr


@pytest.mark.parametrize("program", PROGRAMS)
def test_pipelines_find_the_version(salign, program):
    first, second = salign(program, "-version").stdout.splitlines()
    assert first == f"{program}: 2.12.0+"
    assert "salign" in second
    assert re.search(r"DESCRIPTION.*?\n\s*(.+)\n", salign(program, "-h").stdout)[1].split()[-1] == "2.12.0+"


def test_repeated_ids_and_a_final_stop_pass_in_silence(salign, tmp_path):
    (tmp_path / "a b.fa").write_text(f">a\n{STEM}*\n" * 2)
    assert salign("makeblastdb", "-in", tmp_path / "a b.fa", "-dbtype", "prot", "-logfile", os.devnull) == (0, "", "")
    outcome = salign("blastp", "-query", tmp_path / "a b.fa", "-db", tmp_path / "a b.fa", "-outfmt", "6 qlen slen")
    assert outcome == (0, "25\t25\n" * 4, "")


def test_blastdbcmd(blast):
    assert blast("blastdbcmd -db ids -entry all -outfmt %a;%g;%o;%i;%t;%l").stdout.splitlines()[:3] == [
        "P12345;N/A;0;sp|P12345|NAME_HUMAN;first one;29",
        "NP_000001.1;123;1;ref|NP_000001.1|;second;29",
        "loc1;N/A;2;lcl|loc1;third thing;29",
    ]
    partly = blast("blastdbcmd -db ids -entry nope,123,sp|P12345|NAME_HUMAN -range 3-9")
    assert partly[:2] == (1, ">NP_000001.1:3-9 second\nVLAAGIV\n>P12345:3-9 first one\nVLAAGIV\n")
    assert "Entry not found: nope" in partly.stderr
    title, letters = blast("blastdbcmd -db n -entry_batch -", stdin="hpylori 5-20 minus\n").stdout.splitlines()
    assert (title.split()[0], letters) == (">hpylori:c20-5", "AGAATTGATTTTAAAT")
    assert blast("blastdbcmd -db n -info").stdout.startswith("Database: genome\n\t4 sequences; 264,000 total bases\n")


def test_shims_run_salign_and_replace_nothing_else(salign, tmp_path):
    shims = tmp_path / "my shims"
    assert salign("shims", shims) == salign("shims", shims) == (0, "", "")
    assert sorted(os.listdir(shims)) == sorted(PROGRAMS)
    (tmp_path / "click.py").write_text("raise SystemExit(9)")
    assert subprocess.check_output([shims / "blastn", "-version"], cwd=tmp_path).startswith(b"blastn: 2.12.0+\n")
    (shims / "blastp").write_text("the real one")
    assert "is not a shim" in salign("shims", shims).stderr
    assert (shims / "blastp").read_text() == "the real one"
