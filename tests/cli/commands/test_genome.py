"""salign genome as a user runs it: planted rearrangements, replayed rows, formats and refusals."""

import io
import random
import re

import pytest
from Bio import Align, SeqIO
from support.sequences import reverse_complement, write_fasta

from salign.engine.genome import alignment, extension

MODES = [[], ["--anchors", "mums"], ["--preset", "distant"]]


@pytest.fixture(scope="module")
def real(sample_data):
    return {record.id: str(record.seq) for record in SeqIO.parse(sample_data / "genome.fa", "fasta")}


@pytest.fixture(scope="module")
def ecoli(real):
    return real["ecoli_thr"]


@pytest.fixture
def genome(salign, tmp_path):
    def run(reference, query, *options):
        for name, records in ("r.fa", reference), ("q.fa", query):
            records = {name[0]: records} if isinstance(records, str) else records
            write_fasta(tmp_path / name, records)
        return salign("genome", tmp_path / "r.fa", tmp_path / "q.fa", *options)

    return run


def mutated(bases, rate, seed=0, indels=True):
    rng, changed = random.Random(seed), []
    for base in bases:
        if rng.random() < rate:
            base = rng.choice(["", base + "ACG"]) if indels and rng.random() < 0.1 else rng.choice("ACGT")
        changed.append(base)
    return "".join(changed)


def replay(row, reference, query):
    """Check a PAF row against the sequences. Returns its score under +2/-3, and its paired reference positions."""
    a, b = reference[row[5]], query[row[0]][int(row[2]) : int(row[3])]
    b = reverse_complement(b) if row[4] == "-" else b
    i, j, matches, columns, score, paired = int(row[7]), 0, 0, 0, 0, set()
    for size, kind in re.findall(r"(\d+)([MID])", row[-1]):
        size = int(size)
        if kind == "M":
            equal = sum(map(str.__eq__, a[i : i + size], b[j : j + size]))
            matches, score = matches + equal, score + 5 * equal - 3 * size
            paired.update(range(i, i + size))
        else:
            score -= 5 + 2 * size
        i, j, columns = i + size * (kind != "I"), j + size * (kind != "D"), columns + size
    assert (i, j, matches, columns) == (int(row[8]), len(b), int(row[9]), int(row[10]))
    return score, paired


def assert_events(outcome, expected):
    found = [(row[0], int(row[2]) - 1, int(row[3]), int(row[5]) - 1, int(row[6]), row[7]) for row in outcome.rows]
    assert [(event[0], event[-1]) for event in found] == [(event[0], event[-1]) for event in expected]
    for event, planted in zip(found, expected, strict=True):
        assert event[1:5] == pytest.approx(planted[1:5], abs=50)


def assemble(bases, *parts):
    """Parts in thousands of bases; one that runs backwards is inverted."""
    cut = [bases[1000 * min(part) : 1000 * max(part)] for part in parts]
    return "".join(reverse_complement(text) if a > b else text for text, (a, b) in zip(cut, parts, strict=True))


def scaled(*events):
    return [(kind, *(1000 * end for end in ends), strand) for kind, *ends, strand in events]


@pytest.mark.parametrize("mode", MODES, ids=str)
def test_planted_events(genome, ecoli, mode):
    query = assemble(ecoli, (0, 10), (15, 10), (15, 30), (34, 60), (30, 34), (60, 80), (42, 45), (80, 100))
    expected = scaled(
        ("inversion", 10, 15, 10, 15, "-"), ("translocation", 56, 60, 30, 34, "+"), ("duplication", 80, 83, 42, 45, "+")
    )
    assert_events(genome(ecoli, mutated(query, 0.03, indels=False), *mode), expected)


LAYOUTS = {
    "the same": ([(0, 100)], []),
    "the other strand": ([(100, 0)], []),
    "another origin": ([(70, 100), (0, 70)], []),
    "a deletion": ([(0, 40), (60, 100)], []),
    "most of it inverted": ([(0, 5), (90, 5), (90, 100)], [("inversion", 5, 90, 5, 90, "-")]),
    "an inverted end": ([(0, 90), (100, 90)], [("inversion", 90, 100, 90, 100, "-")]),
    "inverted on the other strand": ([(100, 50), (48, 50), (48, 0)], [("inversion", 50, 52, 48, 50, "+")]),
    "nested inversions": (
        [(0, 30), (60, 46), (44, 46), (44, 30), (60, 100)],
        [("inversion", 30, 60, 30, 60, "-"), ("inversion", 44, 46, 44, 46, "+")],
    ),
    "neighbouring inversions": (
        [(0, 30), (33, 30), (38, 33), (38, 100)],
        [("inversion", 30, 33, 30, 33, "-"), ("inversion", 33, 38, 33, 38, "-")],
    ),
    "moved and inverted": ([(0, 20), (22, 70), (22, 20), (70, 100)], [("translocation", 68, 70, 20, 22, "-")]),
    "in tandem": ([(0, 72), (70, 100)], [("duplication", 72, 74, 70, 72, "+")]),
    "long, in tandem": ([(0, 85), (60, 100)], [("duplication", 85, 110, 60, 85, "+")]),
    "an inverted copy": ([(0, 70), (22, 20), (70, 100)], [("duplication", 70, 72, 20, 22, "-")]),
    "a long copy": ([(0, 90), (10, 50), (90, 100)], [("duplication", 90, 130, 10, 50, "+")]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(genome, ecoli, layout):
    parts, expected = LAYOUTS[layout]
    assert_events(genome(ecoli, assemble(ecoli, *parts)), scaled(*expected))


def test_a_copy_in_the_reference(genome, ecoli):
    outcome = genome(assemble(ecoli, (0, 70), (20, 22), (70, 100)), ecoli)
    assert_events(outcome, scaled(("reference-duplication", 20, 22, 70, 72, "+")))


def test_copies_in_both_genomes_are_paired_off(genome, ecoli):
    reference, query = ({f"s{n}": mutated(ecoli[:20_000], 0.02, n) for n in own} for own in (range(4), range(4, 8)))
    rows = genome(reference, query, "--outfmt", "6 qseqid sseqid length").rows
    long = [row for row in rows if int(row[2]) > 1000]
    assert len({row[0] for row in long}) == len({row[1] for row in long}) == len(long) == 4


def test_a_short_inversion(genome, ecoli):
    query = ecoli[:20_000] + reverse_complement(ecoli[20_000:20_600]) + ecoli[20_600:]
    assert_events(genome(ecoli, query), [("inversion", 20_000, 20_600, 20_000, 20_600, "-")])
    assert genome(ecoli, query, "--min-event", 1000).rows == []


def test_contigs_are_no_events_but_a_false_join_is(genome, ecoli):
    def draft(*contigs):
        return {f"c{number}": assemble(ecoli, *parts) for number, parts in enumerate(contigs)}

    one = draft([(60, 100)], [(25, 0)], [(25, 28)], [(60, 28)])
    other = draft([(10, 40)], [(0, 10)], [(100, 70)], [(40, 70)])
    assert genome(ecoli, one).rows == genome(one, ecoli).rows == genome(one, other).rows == []
    chimera = draft([(0, 20), (60, 70)], [(20, 60)], [(70, 100)])
    assert_events(genome(ecoli, chimera), scaled(("translocation", 20, 30, 60, 70, "+")))


@pytest.mark.parametrize("mode", MODES, ids=str)
def test_rows_replay_and_agree_with_the_summary(genome, real, ecoli, mode, tmp_path):
    moved = assemble(ecoli, (0, 30), (33, 50), (70, 50), (70, 100))
    query = {"a": mutated(moved[:60_000], 0.08), "none": "ACGT", "b": mutated(moved[60_000:], 0.08) + real["hpylori"]}
    reference = {"ecoli": ecoli, "hpylori": real["hpylori"]}
    rows = genome(reference, query, *mode, "--outfmt", "paf", "--summary", tmp_path / "summary").rows
    paired = set()
    for row in rows:
        score, positions = replay(row, reference, query)
        assert "distant" in mode or f"AS:i:{score}" in row
        paired |= {(row[5], position) for position in positions}
    assert 116_000 < len(paired) < 117_500
    assert any("D" in row[-1] and int(row[8]) - int(row[7]) > 49_000 for row in rows), "the deletion is filled in"
    summary = (tmp_path / "summary").read_text()
    assert f"({len(paired)} of 120000 bases)" in summary
    assert f"({sum(int(row[9]) for row in rows)} of " in summary


def test_the_score_is_the_best_local_score(genome, ecoli):
    aligner = Align.PairwiseAligner(mode="local", match_score=2, mismatch_score=-3)
    aligner.open_gap_score, aligner.extend_gap_score = -7, -2
    reference = ecoli[:3000]
    for seed in range(5):
        query = mutated(reference[200:1400] + reference[1400 + 40 * seed : 2800], 0.1, seed)
        (row,) = genome(reference, query, "--outfmt", "6 score").rows
        assert 0.995 * aligner.score(reference, query) <= int(row[0]) <= aligner.score(reference, query)


def test_distant_genomes(genome, real, ecoli):
    def aligned(*mode):
        return int(re.search(r"Reference aligned: \S+ \((\d+)", genome(ecoli, real["klebsiella"], *mode).stdout)[1])

    assert aligned("--preset", "distant") > aligned() > 30_000


@pytest.mark.parametrize("mode", MODES, ids=str)
def test_shuffled_genomes_do_not_align(genome, ecoli, mode):
    rng = random.Random(1)
    assert genome(*("".join(rng.sample(ecoli, len(ecoli))) for _ in "rq"), *mode, "--outfmt", "paf").rows == []


def test_a_stricter_evalue_only_cuts(genome, real, ecoli):
    def rows(*limit):
        return genome(ecoli, real["klebsiella"], "--outfmt", "6 qstart qend sstart send score evalue", *limit).rows

    loose = rows()
    for limit in (1e-3, 1e-20, 1e-100):
        assert rows("--evalue", limit) == [row for row in loose if float(row[-1]) <= limit]
    assert 0 < len(rows("--evalue", 1e-100)) < len(loose)


def dispersed(ecoli, element, copies):
    return "".join(ecoli[300 * k : 300 * (k + 1)] + element for k in range(copies))


@pytest.mark.parametrize("preset", ["close", "distant"])
@pytest.mark.parametrize("turn", [str, reverse_complement])
def test_a_repeat_with_too_many_copies_is_announced(genome, ecoli, preset, turn):
    element = ecoli[-1000:]
    few = genome(dispersed(ecoli, element, 30), turn(element), "--preset", preset, "--outfmt", "paf")
    assert (len(few.rows), few.stderr) == (30, "")
    many = genome(dispersed(ecoli, element, 100), turn(element), "--preset", preset, "--outfmt", "paf")
    assert len(many.rows) < 100 and "are unaligned and lie in repeats with over" in many.stderr


def test_too_many_anchors_over_one_base_are_announced(genome, ecoli):
    element = ecoli[-1000:]
    copies = (mutated(element, 0.16, seed, indels=False) for seed in range(200))
    outcome = genome("".join(ecoli[300 * k : 300 * (k + 1)] + copy for k, copy in enumerate(copies)), element)
    assert "over 64 times" in outcome.stderr


def test_running_out_of_rounds_is_announced(genome, ecoli, monkeypatch):
    monkeypatch.setattr(extension, "MAX_ROUNDS", 1)
    assert "still not aligned after 1 rounds" in genome(ecoli[:9000], {"a": ecoli[:9000], "b": ecoli[:5000]}).stderr


def test_a_reference_too_long_for_32_bit_positions_is_refused(genome, ecoli, monkeypatch):
    assert alignment.MAX_REFERENCE < 2**32
    monkeypatch.setattr(alignment, "MAX_REFERENCE", 1000)
    outcome = genome(ecoli[:1000], ecoli[:100])
    assert outcome.status == 1 and "larger than the limit of 1,000 bases" in outcome.stderr


def test_formats_agree(genome, ecoli):
    reference, query = ecoli[:9000], mutated(assemble(ecoli, (0, 4), (6, 4)), 0.05)
    table = genome(reference, query, "--outfmt", "6 qstart qend sstart send score qseq sseq").rows
    blocks = list(Align.parse(io.StringIO(genome(reference, query, "--outfmt", "maf").stdout), "maf"))
    assert len(table) == len(blocks) == 2
    for row, block in zip(table, blocks, strict=True):
        (subject_start, subject_end), (query_start, query_end) = block.coordinates[:, [0, -1]].tolist()
        if query_start < query_end:
            expected = [query_start + 1, query_end, subject_start + 1, subject_end, block[1], block[0]]
        else:
            expected = [query_end + 1, query_start, subject_end, subject_start + 1]
            expected += map(reverse_complement, (block[1], block[0]))
        assert [*map(int, row[:4]), *row[5:]] == expected
        assert block.score == int(row[4])
        assert row[5].replace("-", "") == query[int(row[0]) - 1 : int(row[1])]


@pytest.mark.parametrize("mode", MODES, ids=str)
def test_threads_change_nothing(genome, real, mode):
    query = {name: mutated(bases, 0.1) for name, bases in real.items()}
    one, three = (genome(real, query, *mode, "--outfmt", "paf", "--threads", threads).stdout for threads in (1, 3))
    assert one == three != ""


@pytest.mark.parametrize("mode", MODES, ids=str)
def test_simple_repeats_and_gaps_in_scaffolds(genome, ecoli, mode):
    bases = ecoli[:5000] + "A" * 3000 + ecoli[5000:9000] + "GATTC" * 600 + ecoli[9000:12_000]
    records = {"s": bases, "n": "N" * 5000, "a": "A" * 100_000, "satellite": mutated(ecoli[-171:] * 300, 0.02)}
    rows = genome(records, records, *mode, "--outfmt", "6 qseqid sseqid length nident").rows
    assert rows[0] == ["s", "s", "18000", "18000"]
    assert any(row[:2] == ["satellite"] * 2 and int(row[3]) > 0.95 * len(records["satellite"]) for row in rows)
    assert len(rows) < 10


@pytest.mark.parametrize(("name", "start"), [("plot.png", b"\x89PNG"), ("plot.svg", b"<?xml")])
def test_plot(genome, ecoli, tmp_path, name, start):
    assert genome(ecoli, assemble(ecoli, (0, 40), (100, 40)), "--plot", tmp_path / name).status == 0
    assert (tmp_path / name).read_bytes().startswith(start)
    if name.endswith("png"):
        from matplotlib.image import imread

        red, _, blue, _ = imread(tmp_path / name).transpose(2, 0, 1)
        assert 1.2 < (red > blue + 0.3).sum() / (blue > red + 0.2).sum() < 1.9


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (["--matrix", "BLOSUM62"], 2, "need a nucleotide matrix"),
        (["--matrix", "HOXD70", "--match", 1], 2, "give either"),
        (["--gap-extend", 0.5], 2, "whole numbers"),
        (["--plot", "plot.txt"], 2, ".png or .svg"),
        (["--summary", "-"], 2, "output of their own"),
        (["--outfmt", "paf", "--min-event", 100], 2, "only to the summary"),
        (["--outfmt", "bam"], 2, "summary, maf"),
    ],
)
def test_bad_options(genome, options, status, message):
    outcome = genome("ACGT", "ACGT", *options)
    assert (outcome.status, outcome.stdout) == (status, "")
    assert message in outcome.stderr


def test_bad_input(genome):
    assert "'L' is not a nucleotide" in genome("ACGT", "MKLE").stderr
    assert "the reference has no bases" in genome({}, "ACGT").stderr
    assert "Identity: N/A" in genome("A", "N").stdout
