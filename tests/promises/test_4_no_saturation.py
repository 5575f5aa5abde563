"""No score wraps or saturates: not at the end of 8 bits, nor of 16."""

from support.sequences import mutate

from .rescoring import rescore, scoring_in_report
from .searches import Data, as_query, as_subject, each_method, is_principal, letters_of, random_gene, seeded

# Lengths whose scores lie on both sides of 2⁷, 2⁸, 2¹⁰ (2¹⁵ once composition has scaled it by 32), 2¹⁵ and 2¹⁶.
CODONS = (22, 28, 45, 55, 180, 220, 7000, 14_000)
EDGE = 10  # letters at each end that stay as they are


@each_method(lambda method: is_principal(method) or method.name == "streamed")
def test_long_alignments_are_whole_and_have_their_true_scores(method, tmp_path):
    program = method.program
    rng = seeded(program, "long")
    queries = {}
    subjects = {}
    lengths = {}
    for codons in CODONS:
        gene = random_gene(rng, program, codons)
        if program == "blastn" and codons > 1000:  # with the match score below, a base scores as a residue does
            gene = gene[:codons]
        # An exact match would be taken whole, without an extension.
        middle = mutate(rng, gene[EDGE:-EDGE], 0.01 if codons > 100 else 0, letters=letters_of(program))
        queries[f"g{codons}"] = as_query(rng, program, gene)
        subjects[f"g{codons}"] = as_subject(rng, program, gene[:EDGE] + middle + gene[-EDGE:])
        lengths[f"g{codons}"] = len(gene)
    data = Data(tmp_path, program, queries, subjects)
    if program == "blastn":
        plain = "--match 5 --mismatch -4 --gap-open 10 --gap-extend 6"
    else:
        plain = "--matrix BLOSUM62 --composition none"
    flags = f"--mask none --evalue 1e-5 {plain}"
    first_query = {"g22": queries["g22"]}
    scoring = scoring_in_report(data.run(method, f"{flags} --outfmt pairwise", queries=first_query).stdout)
    best = best_rows(data.rows(method, flags))
    assert {name: row.length for name, row in best.items()} == lengths
    assert [row.score for row in best.values()] == [rescore(row, scoring) for row in best.values()]
    assert best["g14000"].score > 1 << 16

    if program != "blastn" and method.name in ("exhaustive", "index"):
        for name, row in best_rows(data.rows(method, "--mask none --matrix BLOSUM62 --composition adjust")).items():
            assert row.length == lengths[name]
            assert 0.7 < row.score / best[name].score < 1.3


def best_rows(rows):
    """Of each query with its own subject."""
    return {row.qseqid: row for row in sorted(rows, key=lambda row: row.score) if row.qseqid == row.sseqid}
