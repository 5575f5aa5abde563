"""The five search commands and their flags. Most flags land on the field of SearchOptions that they set."""

from typing import Any

import click

from ..options import COUNT, PERCENT, Number, Whole
from .program import SPAN, Program, flag

AMOUNT = Whole(0)
BITS = Number(0.1, 10**4)
SHARE = click.FloatRange(0, 0.5, min_open=True, max_open=True)
FILE = click.Path(readable=False, allow_dash=True)
KINDS = {
    "blastp": ("proteins", "protein", ["blastp", "blastp-fast", "blastp-short"]),
    "blastn": ("DNA", "DNA", ["megablast", "dc-megablast", "blastn", "blastn-short"]),
    "blastx": ("translated DNA", "protein", ["blastx", "blastx-fast"]),
    "tblastn": ("proteins", "translated DNA", ["tblastn", "tblastn-fast"]),
    "tblastx": ("translated DNA", "translated DNA", []),
}


def _common_flags() -> list[click.Option]:
    return [
        flag("query", "Query sequences.  [default: standard input]", FILE, default="-"),
        flag("query_loc", "Search with this part of each query.", SPAN),
        flag("db", "BLAST or salign databases, with spaces between them.", FILE, metavar="NAME"),
        flag("subject", "A sequence file to search, in place of a database.", FILE),
        flag("seqidlist", "Search only the subjects that this file names.", FILE),
        flag("negative_seqidlist", "Search all but the subjects that this file names.", FILE),
        flag("dbsize", "Compute E-values for this many letters.", AMOUNT, "database_size"),
        flag("out", "Write here.  [default: standard output]", FILE),
        flag("outfmt", "0, 5, 6, 7, 10 or 17, or one of salign's formats; then any columns.", str, default="0"),
        flag("html", "Write salign's HTML report."),
        flag("num_descriptions", "Subjects in format 0's summary.  [default: 500]", AMOUNT),
        flag("num_alignments", "Subjects with alignments in format 0.  [default: 250]", AMOUNT),
        flag("line_length", "Letters on a line in format 0.  [default: 60]", COUNT, default=60),
        flag("evalue", "Highest E-value to report.  [default: 10]", Number(0)),
        flag("max_target_seqs", "Most subjects for a query.  [default: 500]", COUNT, "max_targets"),
        flag("max_hsps", "Most alignments for a subject.", COUNT),
        flag("qcov_hsp_perc", "Least percentage of the query in an alignment.", PERCENT, "min_query_cover", default=0),
        flag("culling_limit", "Drop an alignment that this many others dominate.", AMOUNT),
        flag("best_hit_overhang", "Drop an alignment that a better one covers, give or take this share.", SHARE),
        flag("best_hit_score_edge", "By how much that one must score more for each letter.", SHARE),
        flag(
            "subject_besthit",
            "Drop an alignment that a better one with the same subject covers.",
            None,
            "subject_best_hit",
        ),
        flag("word_size", "Length of a seed.", Whole(2, 10_000)),
        flag("window_size", "Window for two hits; 0 extends every hit.", Whole(0, 10**5), "window"),
        flag("xdrop_ungap", "X-drop without gaps, in bits.", BITS, "xdrop_ungapped"),
        flag("soft_masking", "true: masks only bar seeds; false: masked letters score as unknown.", bool),
        flag("lcase_masking", "Mask lower-case letters in the query and in -subject.", None, "mask_lower_case"),
        flag("num_threads", "Threads to use.  [default: 1]", Whole(1, 4096), "threads", default=1),
        flag("mt_mode", "Either value: work is always split both ways.", Whole(0, 1), expose_value=False),
    ]


def _own_flags(program: str) -> list[click.Option]:
    flags, tasks = [], KINDS[program][2]
    if program != "tblastx":
        flags += [
            flag("task", f"[default: {tasks[0]}]", click.Choice(tasks), default=tasks[0]),
            flag("gapopen", "Cost of opening a gap.", AMOUNT, "gap_open"),
            flag("gapextend", "Cost of each letter in a gap.", AMOUNT, "gap_extend"),
            flag("xdrop_gap", "X-drop of the first gapped pass, in bits.", BITS, "xdrop_gapped"),
            flag("xdrop_gap_final", "X-drop of the last pass, in bits.", BITS, "xdrop_final"),
            flag("ungapped", "Report alignments without gaps."),
        ]
    if program == "blastn":
        flags += [
            flag("reward", "Score of a match.", COUNT, "match"),
            flag("penalty", "Score of a mismatch.", Whole(-(10**6), -1), "mismatch"),
            flag("perc_identity", "Least percentage of identical columns.", PERCENT, "min_identity", default=0),
            flag("dust", "yes, no or 'LEVEL WINDOW LINKER'.  [default: yes]", str, "masker", default="yes"),
            flag("template_type", "Of dc-megablast's seed.", click.Choice(["coding", "optimal"])),
            flag("template_length", "Of dc-megablast's seed.", click.Choice([16, 18, 21])),
        ]
    else:
        masks = "no" if program == "blastp" else "yes"
        flags += [
            flag("matrix", "Substitution matrix.  [default: BLOSUM62]", str),
            flag("threshold", "Lowest score of a similar word.", Number(1, 10**6)),
            flag("seg", f"yes, no or 'WINDOW LOCUT HICUT'.  [default: {masks}]", str, "masker", default=masks),
        ]
    if program in ("blastp", "blastx", "tblastn"):
        modes = click.Choice(["0", "1", "2", "f", "t", "d"], case_sensitive=False)
        flags.append(flag("comp_based_stats", "Composition: 0 or F none, 1 rescale, 2, T or D adjust.", modes))
    if program in ("blastn", "blastx", "tblastx"):
        flags.append(flag("strand", "Of the query.", click.Choice(["both", "plus", "minus"])))
    if program in ("blastx", "tblastx"):
        flags.append(flag("query_gencode", "Genetic code of the query.  [default: 1]", int, "query_code"))
    if program in ("tblastn", "tblastx"):
        flags.append(flag("db_gencode", "Genetic code of the subjects.  [default: 1]", int, "subject_code"))
    if program in ("blastx", "tblastn", "tblastx"):
        flags.append(flag("sum_stats", "Let neighbouring alignments share an E-value.", bool, "sum_statistics"))
    return flags


def search_command(program: str) -> click.Command:
    def run(**values: Any) -> None:
        from .search import search

        search(program, **values)

    queries, subjects, _ = KINDS[program]
    about = f"Search a {subjects} database with {queries}."
    example = f"\b\nExample:\n  salign {program} -query queries.fa -db name -evalue 1e-5 -outfmt 6"
    flags = [*_common_flags(), *_own_flags(program)]
    return Program(program, callback=run, params=flags, help=f"{about}\n\n{example}", short_help=about)
