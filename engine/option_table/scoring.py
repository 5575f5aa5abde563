"""The options of scores and E-values."""

from ..option_types import BlastFlag, FreeText, Integer, OneOf, Option, RealNumber, Refusal, YesOrNo
from .terms import (
    AMOUNT,
    BLASTN,
    COUNT,
    FASTA,
    GAPPED,
    PROFILE_QUERIES,
    PROFILES,
    PROGRAMS,
    PROTEIN_SCORED,
    SCORE,
    TRANSLATED,
    UNGAPPED,
    WITH_RBH,
)

SCORING = (
    Option(
        "matrix",
        FreeText(may_be_path=True),
        "Substitution matrix, such as BLOSUM62 or PAM30.",
        metavar="NAME|FILE",
        commands=WITH_RBH,
        blast=(BlastFlag("matrix", PROTEIN_SCORED, help="Substitution matrix.  [default: BLOSUM62]"),),
        conflicts=("match", "mismatch"),
        not_for=(BLASTN,),
    ),
    Option(
        "match",
        SCORE,
        "Score of two equal letters, in place of a matrix.",
        metavar="N",
        commands=WITH_RBH,
        blast=(BlastFlag("reward", ("blastn",), COUNT, "Score of a match."),),
        not_for=(Refusal(BLASTN, lambda score: score <= 0, "{flag} must be above 0"), PROFILES),
    ),
    Option(
        "mismatch",
        SCORE,
        "Score of two different letters, such as -3.",
        metavar="N",
        commands=WITH_RBH,
        blast=(BlastFlag("penalty", ("blastn",), Integer(-(10**6), -1), "Score of a mismatch."),),
        not_for=(Refusal(BLASTN, lambda score: score >= 0, "{flag} must be below 0"),),
    ),
    Option(
        "gap_open",
        RealNumber(0),
        "A gap of k letters costs O + k*E.",
        metavar="O",
        commands=WITH_RBH,
        blast=(BlastFlag("gapopen", GAPPED, AMOUNT, "Cost of opening a gap."),),
        not_for=(UNGAPPED,),
    ),
    Option(
        "gap_extend",
        RealNumber(0),
        "Cost of each letter in a gap.",
        metavar="E",
        commands=WITH_RBH,
        blast=(BlastFlag("gapextend", GAPPED, AMOUNT),),
        not_for=(UNGAPPED,),
    ),
)

STATISTICS = (
    Option(
        "composition",
        OneOf(("none", "rescale", "adjust"), numbered=True),
        "How a protein matrix follows each pair's composition.  [default: adjust; none if exact]",
        blast=(
            BlastFlag(
                "comp_based_stats",
                ("blastp", "blastx", "tblastn"),
                OneOf(("0", "1", "2", "f", "t", "d"), any_case=True),
                "Composition: 0 or F none, 1 rescale, 2, T or D adjust.",
                parameter="comp_based_stats",
            ),
        ),
        not_for=(
            *(Refusal(searches, bool) for searches in (FASTA, BLASTN, UNGAPPED)),  # each may be told "none"
            Refusal(PROFILE_QUERIES, lambda mode: mode == 2, "a profile's scores can be rescaled, but not adjusted"),
        ),
    ),
    Option(
        "sum_statistics",
        YesOrNo(),
        "Let neighbouring alignments share an E-value.  [default: in translated searches]",
        blast=(BlastFlag("sum_stats", TRANSLATED, help="Let neighbouring alignments share an E-value."),),
        not_for=(Refusal(FASTA, bool), Refusal(BLASTN, bool)),
    ),
    Option(
        "database_size",
        COUNT,
        "Compute E-values for this size.",
        metavar="LETTERS",
        blast=(BlastFlag("dbsize", PROGRAMS, AMOUNT, "Compute E-values for this many letters."),),
    ),
    Option(
        "search_space",
        COUNT,
        "Compute E-values for this effective search space.",
        commands=(),
        blast=(BlastFlag("searchsp", PROGRAMS, AMOUNT),),
    ),
)
