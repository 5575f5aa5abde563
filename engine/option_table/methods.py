"""The options that choose a kind of search."""

from ..option_types import BlastFlag, FreeText, Integer, OneOf, Option, RealNumber, Refusal, Searches, Switch
from .terms import (
    AMOUNT,
    ANY,
    FASTA,
    HARD_MASKED_FASTA,
    NAMING_THE_VALUE,
    NOT_FASTA,
    PROFILES,
    PROGRAMS,
    TRANSLATED,
    UNGAPPED,
    WITH_BREAKS,
    of_programs,
)

METHOD = (
    Option(
        "program", OneOf(PROGRAMS), "What is compared, and what is translated.  [default: from the two molecule types]"
    ),
    Option(
        "algorithm",
        OneOf(("index", "blast", "fasta")),
        "blast and fasta use no index, and follow those programs' own rules.  [default: index]",
        default="index",
        not_for=(Refusal(PROFILES, lambda name: name == "fasta", NAMING_THE_VALUE),),
    ),
    Option(
        "histogram",
        Switch(),
        "Print FASTA's histogram of scores to standard error.",
        default=False,
        not_for=(NOT_FASTA,),
    ),
)

PROFILE_SEARCH = (
    Option(
        "iterations",
        AMOUNT,
        "In blastp, search N times, each with a profile of the hits so far, and report the last round. "
        "0 goes on until nothing new is found.",
        metavar="N",
        blast=(BlastFlag("num_iterations", ("psiblast",), help="Rounds; 0 until converged.  [default: 1]", default=1),),
        not_for=(of_programs("blastn", *TRANSLATED), FASTA),
    ),
    Option(
        "inclusion_evalue",
        RealNumber(0),
        "Highest E-value of a hit that enters a profile.  [default: 0.005]",
        metavar="E",
        blast=(
            BlastFlag("inclusion_ethresh", ("psiblast",), help="To enter a profile.  [default: 0.002]", default=0.002),
        ),
        not_for=(
            Refusal(ANY, lambda value: not value > 0, "{flag} must be above 0"),
            Searches("a search without --iterations", lambda options: options.iterations is None),
        ),
    ),
    Option(
        "pseudocounts",
        AMOUNT,
        "In every column of a profile; 0 lets each have its own number.  [default: 0]",
        commands=(),
        blast=(BlastFlag("pseudocount", ("psiblast",)),),
    ),
    Option(
        "save_profiles",
        FreeText(may_be_path=True),
        "For each query, write the last round's profile (ID.pssm, ID.asn) and hits (ID.a3m) into this folder.",
        metavar="DIR",
        not_for=(of_programs("blastn", "blastx", "tblastx"), FASTA, WITH_BREAKS),
    ),
)

GENES = (
    Option(
        "spliced",
        Switch(),
        "Align proteins or transcripts with a genome across introns, a gene to a row.",
        default=False,
        not_for=(of_programs("blastp", "blastx", "tblastx"), PROFILES),
    ),
    Option(
        "max_intron",
        Integer(20, 10**7),
        "Longest intron.  [default: from the genome's size]",
        metavar="BASES",
        not_for=(Searches("a search without --spliced", lambda options: not options.spliced),),
    ),
    Option(
        "frameshift",
        Integer(1, 10**5),
        "In blastx and tblastn, let an alignment change frame at this cost, such as 15.",
        metavar="COST",
        not_for=(of_programs("blastp", "blastn", "tblastx"), UNGAPPED, HARD_MASKED_FASTA, PROFILES),
    ),
)
