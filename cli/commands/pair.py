"""salign pair"""

import os
import re
import sys
from typing import TYPE_CHECKING, Any

import click

from ...core.errors import DataError, UsageError
from ..help import Flag, GroupedCommand
from ..options import Number, grouped, report_options, scoring_options, threads_option, together, type_option
from ..output import open_output
from ..progress import progress

if TYPE_CHECKING:
    from ...engine.pairwise.compare import OutputNeeds
    from ...engine.pairwise.options import PairOptions
    from ...engine.pairwise.partners import Partners
    from ..report.formats import Outfmt

COUNT = click.IntRange(1, 1 << 40)
COST = Number(0, 10**9)
VIEWS = {
    "pairwise": "pair.AnnotatedPairwise",
    "fasta": "pair.AlignedFasta",
    "matrix": "filled.MatrixText",
    "png": ".plots.filled_matrix.MatrixPicture",
    "svg": ".plots.filled_matrix.MatrixPicture",
}
MATRIX_VIEWS = ("matrix", "png", "svg")
NAMES_AND_DISTANCE = {"qseqid", "sseqid", "qaccver", "saccver", "qtitle", "stitle", "qlen", "slen", "distance"}


def _words(_: click.Context, __: click.Parameter, text: str | None) -> tuple[str, ...] | None:
    return None if text is None else tuple(word.strip() for word in text.lower().split(","))


def _costs(ctx: click.Context, param: click.Parameter, text: str | None) -> tuple[float, ...] | None:
    if text is None:
        return None
    if os.path.exists(text):
        from ...core.text import read_lines

        ctx.meta["gap_file"] = text
        text = " ".join(line.partition("#")[0] for line in read_lines(text))
    elif "," not in text and re.search("[a-df-z/]", text, re.IGNORECASE):
        raise click.BadParameter(f"'{text}' is neither a file nor a list of numbers.")
    return tuple(COST.convert(word, param, ctx) for word in text.replace(",", " ").split() or [""])


mode_options = together(
    click.option(
        "--mode",
        type=click.Choice(["local", "global", "overlap", "fit", "repeat", "repeat-overlap", "spliced"]),
        help="overlap frees all end gaps; fit puts all of A inside B; repeat finds copies of B's parts in A, and "
        "repeat-overlap whole copies; spliced puts the transcript or protein A on the genome B.  [default: local]",
    ),
    click.option(
        "--free-ends",
        callback=_words,
        metavar="END,...",
        help="Global, but these may overhang for free: a-start, a-end, b-start, b-end.",
    ),
    click.option("--end-gaps", is_flag=True, help="Show free overhangs as gaps and count them, as needle does."),
    click.option(
        "--strand",
        type=click.Choice(["plus", "minus", "both"]),
        help="Of B, for DNA; both reports the better.  [default: plus; both if spliced]",
    ),
)
gap_options = grouped(
    "Other gap costs",
    click.option("--emboss-gaps", is_flag=True, help="A gap of k letters costs O + (k-1)*E.  [O, E: 10, 0.5]"),
    click.option("--log-gaps", is_flag=True, help="A gap of k letters costs O + (1 + ln k)*E."),
    click.option(
        "--gap-table", callback=_costs, metavar="COST,...|FILE", help="The costs of gaps of 1, 2, ... letters."
    ),
)
method_options = grouped(
    "More alignments, or less work",
    click.option("--band", type=click.IntRange(0, 1 << 40), metavar="N", help="Keep within N of the diagonal."),
    click.option("--xdrop", type=COST, metavar="X", help="Give up where the score falls X below the best so far."),
    click.option("--suboptimal", type=COUNT, metavar="N", help="The N best local alignments that share no pair."),
    click.option("--count", is_flag=True, help="Count the alignments that have the best score."),
    click.option("--co-optimal", type=COUNT, metavar="N", help="Count them, and list up to N."),
)
model_options = grouped(
    "Repeats, introns and two fidelities",
    click.option("--threshold", type=COST, metavar="T", help="What each repeat must exceed.  [default: 20]"),
    click.option("--intron-cost", type=COST, metavar="COST", help="Of any intron.  [default: 40; 85 for a protein]"),
    click.option("--splice-cost", type=COST, metavar="COST", help="Of an intron from GT to AG.  [default: 20; 15]"),
    click.option("--frameshift", type=COUNT, metavar="COST", help="In the gene of a protein.  [default: 26]"),
    click.option("--subject-code", type=COUNT, metavar="N", help="Genetic code of that gene.  [default: 1]"),
    click.option("--switch-cost", type=COST, metavar="COST", help="Between high- and low-fidelity regions."),
    click.option("--low-matrix", metavar="NAME|FILE", help="The matrix of low-fidelity regions."),
    click.option("--low-match", type=int, metavar="N", help="Or their match score..."),
    click.option("--low-mismatch", type=int, metavar="N", help="...and mismatch score."),
)
distance_options = grouped(
    "Distances",
    click.option(
        "--distance",
        type=click.Choice(["hamming", "edit", "lcs"]),
        help="Print this distance, or the length of the longest common subsequence.",
    ),
    click.option("--four-russians", is_flag=True, help="Compute it by looking up blocks, not bit-parallel."),
)
significance_options = grouped(
    "Significance",
    click.option("--shuffles", type=click.IntRange(2, 10**8), metavar="N", help="Test against N shuffles of B."),
    click.option("--shuffle-window", type=click.IntRange(2, 1 << 40), metavar="N", help="Shuffle within windows."),
    click.option(
        "--random-seed",
        "seed",
        cls=Flag,
        also=["--seed"],
        type=click.IntRange(0),
        metavar="N",
        help="Of the shuffles.  [default: 0]",
    ),
    click.option("--pam-posterior", is_flag=True, help="Estimate each alignment's PAM distance."),
)


def _format(text: str, header: bool, options: "PairOptions") -> tuple["Outfmt", "OutputNeeds"]:
    """The format and what it needs. A table with no columns named gets those that the options add."""
    from ...engine.pairwise.compare import OutputNeeds
    from ...engine.pairwise.options import flag
    from ..report.formats import parse_outfmt
    from ..report.tabular import DELIMITER, Tabular

    outfmt = parse_outfmt(text, header, options.columns, VIEWS)
    layout = outfmt.layout
    is_table = issubclass(outfmt.kind, Tabular)
    columns = [word for word in layout.words if not word.startswith(DELIMITER)]
    if is_table and not columns:
        bare = options.columns == ["distance"] and not options.strand
        columns = [*(["qseqid", "sseqid"] if bare else ["std"]), *options.columns]
        outfmt = outfmt._replace(layout=layout._replace(words=[*layout.words, *columns]))
    unshown = [] if is_table or layout.name == "pairwise" else ["count", "shuffles", "pam_posterior"]
    if layout.name in MATRIX_VIEWS:
        unshown.append("xdrop")
    for name in filter(options.given, unshown):
        raise UsageError(f"{flag(name)} cannot be shown by --outfmt {layout.name}")
    aligns = not (is_table and options.columns == ["distance"] and NAMES_AND_DISTANCE.issuperset(columns))
    if aligns and options.four_russians:
        raise UsageError("--four-russians gives distances only, but this --outfmt needs alignments")
    evalues = {"std", "evalue", "bitscore"} & set(columns) if is_table else layout.name not in (*MATRIX_VIEWS, "fasta")
    return outfmt, OutputNeeds(aligns, bool(evalues))


def _partners(source: str, queries: int, subjects: int | None, paired: bool) -> "Partners":
    """From A's name, and the number of records in A and in B."""
    from ...engine.pairwise import partners

    if subjects is None:
        if queries < 2:
            raise UsageError(f"{source[:60]} holds one sequence, so B is needed")
        return partners.each_with_later(queries)
    if not paired:
        return partners.all_against_all(queries, subjects)
    if queries != subjects:
        raise DataError(f"--paired needs as many records in A as in B, not {queries:,} and {subjects:,}")
    return partners.one_to_one(queries)


@click.command(cls=GroupedCommand)
@click.argument("a")
@click.argument("b", required=False)
@mode_options
@click.option("--paired", is_flag=True, help="Compare the first records of A and B, then the second, and so on.")
@scoring_options
@gap_options
@method_options
@model_options
@distance_options
@significance_options
@type_option
@report_options("pairwise", "fasta, the filled matrix (matrix, png, svg)")
@threads_option
def command(
    a: str,
    b: str | None,
    paired: bool,
    molecule: str | None,
    output: str | None,
    outfmt: str,
    header: bool,
    threads: int | None,
    **settings: Any,
) -> None:
    """Align sequences exactly, two at a time.

    A and B are files, - for standard input, or letters after seq:. Every record of A meets every record
    of B; with no B, every later record of A.

    \b
    Examples:
      salign pair seq:HEAGAWGHEE seq:PAWHEAE --matrix BLOSUM50 --gap-open 0 --gap-extend 8
      salign pair a.fa b.fa --mode global --outfmt '6 qseqid sseqid pident score'
      salign pair mrna.fa genome.fa --mode spliced --outfmt 6
    """
    from ...core.alphabet import ALPHABETS, DNA
    from ...core.threads import Workers
    from ...engine.common.results import Results
    from ...engine.common.whole_input import WholeInput
    from ...engine.pairwise.compare import PairAligner, with_matrix
    from ...engine.pairwise.inputs import read_sides
    from ...engine.pairwise.method import PairMethod
    from ...engine.pairwise.options import PairOptions
    from ..report.base import Rendered, Run
    from ..report.formats import write_blocks
    from ..report.pair import with_text_columns

    options = PairOptions(**settings)
    format_given = click.get_current_context().get_parameter_source("outfmt") != click.core.ParameterSource.DEFAULT
    if not format_given:
        ending = os.path.splitext(output or "")[1][1:].lower()
        outfmt = ending if ending in ("png", "svg") else "tabular" if options.distance else outfmt
    chosen, needs = _format(outfmt, header, options)
    shows_matrix = chosen.layout.name in MATRIX_VIEWS
    if paired and b is None:
        raise UsageError("--paired needs both A and B")

    inputs = [a, b, options.matrix, options.low_matrix, click.get_current_context().meta.get("gap_file")]
    with open_output(output, inputs) as stream, Workers(threads) as workers:
        sides = read_sides([a] if b is None else [a, b], options, ALPHABETS[molecule] if molecule else None)
        queries = sides[0]
        subjects = WholeInput([sides[-1]], sides[-1].alphabet)
        del sides
        partners = _partners(a, len(queries), None if b is None else subjects.sequence_count, paired)
        pair_count = int(partners.counts.sum())
        if shows_matrix and pair_count > 1:
            raise UsageError(f"--outfmt {chosen.layout.name} shows one pair, but the input has more")

        method = PairMethod(options, queries.alphabet, subjects.alphabet)
        if shows_matrix and method.genetic_code:
            raise UsageError(f"--outfmt {chosen.layout.name} is not for a protein against DNA")
        aligner = PairAligner(method, subjects, workers, needs)
        program = "tblastn" if method.genetic_code else "blastn" if subjects.alphabet is DNA else "blastp"
        run = Run(program, method.scheme, b or a, subjects.sequence_count, subjects.total_letters, subjects, brief=True)
        report = chosen.report(run._replace(spliced=method.has_exon_rows, introns=bool(method.genetic_code)))

        def render(results: Results) -> Rendered:
            if shows_matrix:
                results = with_matrix(results, method, subjects, int(partners.firsts[0]))
            return report.render(with_text_columns(results))

        with progress("aligning", pair_count) as bar:
            bar.step = workers.share_of_step
            write_blocks(report, aligner.run(queries, partners, render, bar.advance), stream, bar)
    is_one_strand = queries.alphabet is DNA and not options.strand and options.mode != "spliced"
    if is_one_strand and sys.stderr.isatty():
        from ..result_hints import about_strands

        about_strands(queries, subjects, partners)
