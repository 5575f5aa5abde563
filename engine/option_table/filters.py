"""The options that choose among the alignments, and among the subjects."""

from ..option_types import BlastFlag, FreeText, Option, Switch
from .terms import AMOUNT, COUNT, PERCENT, PROGRAMS, SHARE, WITH_RBH

FILTERS = (
    Option(
        "max_hsps",
        COUNT,
        "Most alignments for a subject.",
        metavar="N",
        blast=(BlastFlag("max_hsps", PROGRAMS),),
    ),
    Option(
        "min_identity",
        PERCENT,
        "Least share of identical columns in an alignment.",
        metavar="PERCENT",
        default=0,
        commands=WITH_RBH,
        blast=(BlastFlag("perc_identity", ("blastn",), help="Least percentage of identical columns."),),
    ),
    Option(
        "min_query_cover",
        PERCENT,
        "Least share of the query in an alignment.",
        metavar="PERCENT",
        default=0,
        blast=(BlastFlag("qcov_hsp_perc", PROGRAMS, help="Least percentage of the query in an alignment."),),
    ),
    Option("min_subject_cover", PERCENT, "Least share of the subject in an alignment.", metavar="PERCENT", default=0),
    Option(
        "culling_limit",
        COUNT,
        "Drop an alignment that N others dominate.",
        metavar="N",
        blast=(BlastFlag("culling_limit", PROGRAMS, AMOUNT, "Drop an alignment that this many others dominate."),),
    ),
    Option(
        "best_per_region",
        COUNT,
        "Keep the N best alignments for each part of the query; there is then no default --max-targets.",
        metavar="N",
    ),
    Option(
        "best_hit_overhang",
        SHARE,
        "Drop an alignment that a better one covers, give or take this share.",
        commands=(),
        blast=(BlastFlag("best_hit_overhang", PROGRAMS),),
    ),
    Option(
        "best_hit_score_edge",
        SHARE,
        "By how much that one must score more for each letter.",
        commands=(),
        blast=(BlastFlag("best_hit_score_edge", PROGRAMS),),
    ),
    Option(
        "subject_best_hit",
        Switch(),
        "Drop an alignment that a better one with the same subject covers.",
        default=False,
        commands=(),
        blast=(BlastFlag("subject_besthit", PROGRAMS),),
    ),
)

TAXONOMY = (
    Option("taxids", FreeText(), "Search only these taxa and their descendants.", metavar="TAXON,..."),
    Option(
        "exclude_taxids",
        FreeText(),
        "Search all but these; a taxon is a taxid or a name.",
        metavar="TAXON,...",
    ),
    Option(
        "taxonomy", FreeText(may_be_path=True), "NCBI's taxdump, in place of the database's taxonomy.", metavar="FOLDER"
    ),
)
