"""A shortcut loses nothing, or only what the manual says. A cap that drops rows says so on standard error."""

from support.sequences import mutate

from .searches import (
    METHODS,
    Data,
    as_query,
    as_subject,
    each_method,
    is_principal,
    letters_of,
    parse_rows,
    random_gene,
    seeded,
)


def pairs(rows, evalue=10):
    return {(row.qseqid, row.sseqid) for row in rows if float(row.evalue) <= evalue}


def method_named(program, name):
    return next(method for method in METHODS if (method.program, method.name) == (program, name))


@each_method(lambda method: method.name == "exhaustive")
def test_the_exhaustive_filter_loses_no_subject_of_blasts_scan(method, rows_of, usual_rows):
    assert pairs(rows_of(method_named(method.program, "blast")), 1e-3) <= pairs(usual_rows)


@each_method(lambda method: method.name in ("exhaustive", "index"))
def test_no_heuristic_outscores_the_exact_search(method, data):
    def best_scores(method):
        rows = data.rows(method, "--composition none --mask none --matrix BLOSUM62 --no-sum-statistics --evalue 1e-3")
        return {(row.qseqid, row.sseqid): row.score for row in sorted(rows, key=lambda row: row.score)}

    exact = best_scores(method_named(method.program, "exact"))
    assert [pair for pair, score in best_scores(method).items() if score > exact.get(pair, 0)] == []


@each_method(lambda method: method.program == "blastn" and method.uses("--task"))
def test_a_nucleotide_index_finds_what_a_scan_does(method, data):
    assert data.rows(method, database=data.database()) == data.rows(method, "--algorithm blast")


@each_method()
def test_every_prefilter_keeps_close_homologues(method, usual_rows):
    """The first five members of the plain family are over 75% identical to the query, or in DNA 93%."""
    assert {("plain", f"member{number}") for number in range(5)} <= pairs(usual_rows)


@each_method(lambda method: is_principal(method) and method.name != "fast")
def test_the_best_of_many_similar_subjects_are_those_of_a_full_search(method, tmp_path):
    program = method.program
    rng = seeded(program, "many")
    gene = random_gene(rng, program, 60)
    members = [mutate(rng, gene, rng.uniform(0, 0.05), 0.005, letters_of(program), 20) for _ in range(400)]
    subjects = {f"s{number}": as_subject(rng, program, member) for number, member in enumerate(members)}
    data = Data(tmp_path, program, {"q": as_query(rng, program, gene)}, subjects)
    flags = "--evalue 1e-5 --max-hsps 1"
    assert data.rows(method, f"{flags} --max-targets 20") == data.rows(method, flags)[:20]


@each_method()
def test_every_copy_of_a_repeat_is_reported_or_there_is_a_warning(method, tmp_path):
    program = method.program
    rng = seeded(program, "copies")
    unit = random_gene(rng, program, 40)
    copies = 100
    array = "".join(unit + random_gene(rng, program, 30) for _ in range(copies))
    searches = [(unit, array, "sstart")]
    if method.name != "fasta":  # whose alignments never overlap in the subject
        searches.append((array, unit, "qstart"))
    for query, subject, start in searches:
        data = Data(tmp_path, program, {"q": as_query(rng, program, query)}, {"s": as_subject(rng, program, subject)})
        outcome = data.run(method, "--mask none --evalue 1e-5", database=data.subject_file)
        found = {getattr(row, start) for row in parse_rows(outcome) if row.nident == len(unit)}
        assert len(found) == copies or "warning" in outcome.stderr, start
