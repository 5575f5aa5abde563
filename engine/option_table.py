"""The options of a database search, a row for each, in the order of --help.

The flags of `salign search`, `rbh` and the BLAST+ commands, the checks of `search_database`'s keywords, and the refusal
of options that would have no effect all come from here. A program checks only what depends on the scoring or the seed
that it arrives at. A new option needs a row, a field of SearchOptions and, if it is a keyword, a parameter.
"""

from ..core.values import MOST_THREADS
from .option_types import (
    BlastFlag,
    ByteSize,
    FreeText,
    Integer,
    OneOf,
    Option,
    RealNumber,
    Refusal,
    Searches,
    Switch,
    ThreeNumbers,
    YesOrNo,
)

PROGRAMS = ("blastp", "blastn", "blastx", "tblastn", "tblastx")
PROTEIN_SCORED = ("blastp", "blastx", "tblastn", "tblastx")
GAPPED = ("blastp", "blastn", "blastx", "tblastn")
TRANSLATED = ("blastx", "tblastn", "tblastx")
TASK_PROGRAMS = {
    "blastp": "blastp",
    "blastp-short": "blastp",
    "megablast": "blastn",
    "dc-megablast": "blastn",
    "blastn": "blastn",
    "blastn-short": "blastn",
    "blastx": "blastx",
    "tblastn": "tblastn",
    "tblastx": "tblastx",
}
WITH_RBH = ("search", "rbh")

SHORTEST_DNA_WORD = 4  # as in BLAST+
COUNT = Integer(1)
AMOUNT = Integer(0)  # BLAST+ takes 0 for "not given"
PERCENT = RealNumber(0, 100)
SCORE = Integer(-(1 << 31), 1 << 31)
BITS = RealNumber(0.1, 10**4)
SHARE = RealNumber(0, 0.5, open_ends=True)


def _programs(*names: str) -> Searches:
    return Searches("{options.program}", lambda options: options.program in names)


def _without_fasta(*names: str) -> Searches:
    return Searches("{options.program}", lambda options: options.program in names and options.algorithm != "fasta")


def _with_fasta(*names: str) -> Searches:
    return Searches("--algorithm fasta", lambda options: options.program in names and options.algorithm == "fasta")


ANY = Searches("any search", lambda options: True)
BLASTN = _without_fasta("blastn")
FASTA = Searches("--algorithm fasta", lambda options: options.algorithm == "fasta")
NOT_FASTA = Searches("--algorithm {options.algorithm}", lambda options: options.algorithm != "fasta")
EXHAUSTIVE = Searches("--sensitivity {options.sensitivity}", lambda options: options.sensitivity in ("high", "exact"))
DC_MEGABLAST = Searches("dc-megablast", lambda options: options.task == "dc-megablast")
UNMASKED = Searches("--mask none", lambda options: options.mask == "none")
HARD_MASKED_FASTA = Searches(
    "--mask hard with --algorithm fasta", lambda options: options.mask == "hard" and options.algorithm == "fasta"
)
UNGAPPED = Searches(
    "a search without gaps",
    lambda options: options.algorithm != "fasta" and (options.ungapped or options.program == "tblastx"),
)
UNINDEXED = Searches(
    "a search that uses no index",
    lambda options: options.program in PROTEIN_SCORED and (options.algorithm == "blast" or UNGAPPED.includes(options)),
)
OTHER_PROGRAM = Searches(
    "{options.program}", lambda options: options.program not in (None, TASK_PROGRAMS.get(options.task, options.program))
)
WITH_BREAKS = Searches("--frameshift or --spliced", lambda options: bool(options.frameshift or options.spliced))
PROFILE_QUERIES = Searches("a profile as the query", lambda options: options.profile_queries)
PROFILES = Searches(
    "a search with profiles", lambda options: options.profile_queries or options.iterations not in (None, 1)
)
NAMING_THE_VALUE = "{flag} {value} does not apply to {searches}"


def _blast_tasks(program: str, *tasks: str) -> BlastFlag:
    return BlastFlag("task", (program,), OneOf(tasks), f"[default: {tasks[0]}]", default=tasks[0])


def _seg(programs: tuple[str, ...], default: str) -> BlastFlag:
    about = f"yes, no or 'WINDOW LOCUT HICUT'.  [default: {default}]"
    return BlastFlag("seg", programs, FreeText(), about, default=default, parameter="masker")


_FILTERS = (
    Option(
        "evalue",
        RealNumber(0),
        "Highest E-value to report.  [default: 10; 1e-5 if spliced]",
        metavar="E",
        commands=WITH_RBH,
        keyword=True,
        blast=(BlastFlag("evalue", PROGRAMS),),
        not_for=(Refusal(ANY, lambda value: not value > 0, "{flag} must be above 0"),),
    ),
    Option(
        "max_targets",
        COUNT,
        "Most subjects for a query.  [default: 500]",
        metavar="N",
        keyword=True,
        blast=(BlastFlag("max_target_seqs", PROGRAMS),),
    ),
    Option(
        "max_hsps",
        COUNT,
        "Most alignments for a subject.",
        metavar="N",
        keyword=True,
        blast=(BlastFlag("max_hsps", PROGRAMS),),
    ),
    Option(
        "min_identity",
        PERCENT,
        "Of an alignment's columns.",
        metavar="PERCENT",
        default=0,
        commands=WITH_RBH,
        keyword=True,
        blast=(BlastFlag("perc_identity", ("blastn",), help="Least percentage of identical columns."),),
    ),
    Option(
        "min_query_cover",
        PERCENT,
        "By one alignment.",
        metavar="PERCENT",
        default=0,
        keyword=True,
        blast=(BlastFlag("qcov_hsp_perc", PROGRAMS, help="Least percentage of the query in an alignment."),),
    ),
    Option("min_subject_cover", PERCENT, "By one alignment.", metavar="PERCENT", default=0, keyword=True),
    Option("taxids", FreeText(), "Search only these taxa and their descendants.", metavar="TAXON,...", keyword=True),
    Option(
        "exclude_taxids",
        FreeText(),
        "Search all but these; a taxon is a taxid or a name.",
        metavar="TAXON,...",
        keyword=True,
    ),
    Option(
        "taxonomy", FreeText(may_be_path=True), "NCBI's taxdump, in place of the database's taxonomy.", metavar="FOLDER"
    ),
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

_METHOD = (
    Option("program", OneOf(PROGRAMS), "[default: from the two molecule types]", keyword=True),
    Option(
        "task",
        FreeText(),
        "blastp, blastp-short, megablast, dc-megablast, blastn or blastn-short.",
        metavar="TASK",
        commands=WITH_RBH,
        keyword=True,
        blast=(
            _blast_tasks("blastp", "blastp", "blastp-fast", "blastp-short"),
            _blast_tasks("blastn", "megablast", "dc-megablast", "blastn", "blastn-short"),
            _blast_tasks("blastx", "blastx", "blastx-fast"),
            _blast_tasks("tblastn", "tblastn", "tblastn-fast"),
        ),
        not_for=(
            Refusal(
                ANY,
                lambda task: task not in ("", *TASK_PROGRAMS),
                "there is no task '{value}'; choose from " + ", ".join(TASK_PROGRAMS),
            ),
            Refusal(OTHER_PROGRAM, message=NAMING_THE_VALUE),
            Refusal(PROFILES, lambda task: task == "blastp-short", NAMING_THE_VALUE),
            FASTA,
        ),
    ),
    Option(
        "sensitivity",
        OneOf(("fast", "default", "high", "exact")),
        "For proteins. fast is for large batches: it finds close hits only, and with it "
        "--max-targets may change which are found. high loses none of BLAST's hits. exact aligns every subject.",
        default="default",
        commands=WITH_RBH,
        keyword=True,
        not_for=(FASTA, BLASTN, Refusal(UNINDEXED, lambda name: name != "high")),  # those lose nothing as they are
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
    Option(
        "frameshift",
        Integer(1, 10**5),
        "In blastx and tblastn, let an alignment change frame at this cost, such as 15.",
        metavar="COST",
        not_for=(_programs("blastp", "blastn", "tblastx"), UNGAPPED, HARD_MASKED_FASTA, PROFILES),
    ),
)

_PROFILES = (
    Option(
        "iterations",
        AMOUNT,
        "In blastp, search N times, each with a profile of the hits so far, and report the last round. "
        "0 goes on until nothing new is found.",
        metavar="N",
        keyword=True,
        blast=(BlastFlag("num_iterations", ("psiblast",), help="Rounds; 0 until converged.  [default: 1]", default=1),),
        not_for=(_programs("blastn", *TRANSLATED), FASTA),
    ),
    Option(
        "inclusion_evalue",
        RealNumber(0),
        "Highest E-value of a hit that enters a profile.  [default: 0.002]",
        metavar="E",
        keyword=True,
        blast=(BlastFlag("inclusion_ethresh", ("psiblast",)),),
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
        keyword=True,
        not_for=(_programs("blastn", "blastx", "tblastx"), FASTA, WITH_BREAKS),
    ),
    Option(
        "spliced",
        Switch(),
        "Align proteins or transcripts with a genome across introns, a gene to a row.",
        default=False,
        keyword=True,
        not_for=(_programs("blastp", "blastx", "tblastx"), PROFILES),
    ),
    Option(
        "max_intron",
        Integer(20, 10**7),
        "Longest intron.  [default: from the genome's size]",
        metavar="BASES",
        keyword=True,
        not_for=(Searches("a search without --spliced", lambda options: not options.spliced),),
    ),
)

SCORING = (
    Option(
        "matrix",
        FreeText(may_be_path=True),
        "Substitution matrix, such as BLOSUM62 or PAM30.",
        metavar="NAME|FILE",
        commands=WITH_RBH,
        keyword=True,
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
        keyword=True,
        blast=(BlastFlag("reward", ("blastn",), COUNT, "Score of a match."),),
        not_for=(Refusal(BLASTN, lambda score: score <= 0, "{flag} must be above 0"), PROFILES),
    ),
    Option(
        "mismatch",
        SCORE,
        "Score of two different letters, such as -3.",
        metavar="N",
        commands=WITH_RBH,
        keyword=True,
        blast=(BlastFlag("penalty", ("blastn",), Integer(-(10**6), -1), "Score of a mismatch."),),
        not_for=(Refusal(BLASTN, lambda score: score >= 0, "{flag} must be below 0"),),
    ),
    Option(
        "gap_open",
        RealNumber(0),
        "A gap of k letters costs O + k*E.",
        metavar="O",
        commands=WITH_RBH,
        keyword=True,
        blast=(BlastFlag("gapopen", GAPPED, AMOUNT, "Cost of opening a gap."),),
        not_for=(UNGAPPED,),
    ),
    Option(
        "gap_extend",
        RealNumber(0),
        "Cost of each letter in a gap.",
        metavar="E",
        commands=WITH_RBH,
        keyword=True,
        blast=(BlastFlag("gapextend", GAPPED, AMOUNT),),
        not_for=(UNGAPPED,),
    ),
)

_STATISTICS = (
    Option(
        "composition",
        OneOf(("none", "rescale", "adjust"), numbered=True),
        "How a protein matrix follows each pair's composition.  [default: adjust; none if exact]",
        keyword=True,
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

_SEQUENCES = (
    Option(
        "mask",
        OneOf(("none", "soft", "distant", "hard")),
        "Low complexity in the query: soft bars seeds; hard also scores it as X; distant does that except "
        "against nearly identical proteins.  [default: none for blastp, soft for blastn, else distant]",
        keyword=True,
        blast=(
            _seg(("blastp",), "no"),
            _seg(TRANSLATED, "yes"),
            BlastFlag(
                "dust",
                ("blastn",),
                FreeText(),
                "yes, no or 'LEVEL WINDOW LINKER'.  [default: yes]",
                default="yes",
                parameter="masker",
            ),
            BlastFlag(
                "soft_masking",
                PROGRAMS,
                YesOrNo(),
                "true: masks only bar seeds; false: masked letters score as unknown.",
                parameter="soft_masking",
            ),
        ),
        not_for=(
            Refusal(FASTA, lambda mask: mask == "distant", NAMING_THE_VALUE),
            Refusal(BLASTN, lambda mask: mask == "distant", NAMING_THE_VALUE),
        ),
    ),
    Option(
        "mask_parameters",
        ThreeNumbers(),
        "Of SEG or DUST.",
        metavar="A B C",
        not_for=(
            UNMASKED,
            Refusal(
                _programs("blastn"),
                lambda numbers: any(number % 1 for number in numbers),
                "DUST's level, window and linker are whole numbers",
            ),
        ),
    ),
    Option(
        "mask_lower_case",
        Switch(),
        "Treat the query's lower-case letters as masked.",
        default=False,
        blast=(BlastFlag("lcase_masking", PROGRAMS, help="Mask lower-case letters in the query and in -subject."),),
    ),
    Option(
        "strand",
        OneOf(("both", "plus", "minus")),
        "Of a nucleotide query.",
        keyword=True,
        blast=(BlastFlag("strand", ("blastn", "blastx", "tblastx"), help="Of the query."),),
        not_for=(_programs("blastp", "tblastn"),),
    ),
    Option(
        "degenerate",
        Switch(),
        "For primers: an ambiguity code or inosine in the query matches every base that it stands for.",
        default=False,
        not_for=(FASTA, _programs(*PROTEIN_SCORED)),
    ),
    Option(
        "query_code",
        COUNT,
        "Genetic code of the query.  [default: 1]",
        metavar="N",
        keyword=True,
        blast=(BlastFlag("query_gencode", ("blastx", "tblastx")),),
        not_for=(_programs("blastp", "blastn", "tblastn"),),
    ),
    Option(
        "subject_code",
        COUNT,
        "Genetic code of the database.  [default: 1]",
        metavar="N",
        keyword=True,
        blast=(BlastFlag("db_gencode", ("tblastn", "tblastx")),),
        not_for=(_programs("blastp", "blastn", "blastx"),),
    ),
)

_SEEDING = (
    Option(
        "seed",
        FreeText(),
        "Spaced seed, such as 1101011.  [default: the database's]",
        metavar="PATTERN",
        blast=(
            BlastFlag(
                "template_type",
                ("blastn",),
                OneOf(("coding", "optimal")),
                "Of dc-megablast's seed.",
                parameter="template_type",
            ),
            BlastFlag(
                "template_length",
                ("blastn",),
                OneOf((16, 18, 21)),
                "Of dc-megablast's seed.",
                parameter="template_length",
            ),
        ),
        conflicts=("word_size",),
        not_for=(
            FASTA,
            UNINDEXED,
            EXHAUSTIVE,
            Refusal(
                BLASTN,
                lambda seed: seed.count("1") < SHORTEST_DNA_WORD,
                f"a nucleotide seed must begin and end with 1, and have at least {SHORTEST_DNA_WORD} of them",
            ),
        ),
    ),
    Option(
        "word_size",
        Integer(1, 10_000),
        "Seed with words of K letters.",
        metavar="K",
        keyword=True,
        blast=(BlastFlag("word_size", PROGRAMS, Integer(2, 10_000), "Length of a seed."),),
        not_for=(
            EXHAUSTIVE,
            Refusal(
                _without_fasta(*PROTEIN_SCORED),
                lambda size: size == 1,
                "only --algorithm fasta takes words of one letter",
            ),
            Refusal(
                DC_MEGABLAST,
                lambda size: size not in (11, 12),
                "dc-megablast has words of 11 or 12 letters; --seed takes any other pattern",
            ),
            Refusal(
                BLASTN,
                lambda size: size < SHORTEST_DNA_WORD,
                f"a nucleotide word must have from {SHORTEST_DNA_WORD} to 10,000 letters",
            ),
            # FASTA's table has an entry for every word, and these keep it to 16 bits.
            Refusal(
                _with_fasta(*PROTEIN_SCORED),
                lambda size: size > 3,
                "with {searches}, a protein word has from 1 to 3 letters",
            ),
            Refusal(
                _with_fasta("blastn"), lambda size: size > 8, "with {searches}, a dna word has from 1 to 8 letters"
            ),
        ),
    ),
    Option(
        "transition",
        Switch(),
        "Allow one A/G or C/T difference in a nucleotide seed.",
        default=False,
        not_for=(FASTA, _programs(*PROTEIN_SCORED)),
    ),
    Option(
        "threshold",
        RealNumber(1, 10**6),
        "Lowest score of a neighbourhood word.",
        metavar="T",
        blast=(BlastFlag("threshold", PROTEIN_SCORED),),
        not_for=(FASTA, BLASTN, EXHAUSTIVE),
    ),
    Option(
        "window",
        Integer(0, 10**5),
        "For two hits; 0 extends every hit.",
        metavar="W",
        blast=(BlastFlag("window_size", PROGRAMS, help="Window for two hits; 0 extends every hit."),),
        not_for=(FASTA,),
    ),
    Option(
        "xdrop_ungapped",
        BITS,
        "X-drop without gaps.",
        metavar="BITS",
        blast=(BlastFlag("xdrop_ungap", PROGRAMS, help="X-drop without gaps, in bits."),),
        not_for=(FASTA,),
    ),
    Option(
        "xdrop_gapped",
        BITS,
        "X-drop of the preliminary gapped extension.",
        metavar="BITS",
        blast=(BlastFlag("xdrop_gap", GAPPED, help="X-drop of the preliminary gapped extension, in bits."),),
        not_for=(FASTA, UNGAPPED),
    ),
    Option(
        "xdrop_final",
        BITS,
        "X-drop of the final gapped extension.",
        metavar="BITS",
        blast=(BlastFlag("xdrop_gap_final", GAPPED, help="X-drop of the final gapped extension, in bits."),),
        not_for=(FASTA, UNGAPPED),
    ),
    Option(
        "ungapped",
        Switch(),
        "Report alignments without gaps.",
        default=False,
        blast=(BlastFlag("ungapped", GAPPED),),
        not_for=(FASTA, PROFILES),
    ),
    Option(
        "optimal_traceback",
        Switch(),
        "Align each hit again by Smith-Waterman.",
        default=False,
        commands=(),
        blast=(BlastFlag("use_sw_tback", ("blastp", "blastx", "tblastn")),),
        not_for=(UNGAPPED,),
    ),
)

_RESOURCES = (
    Option(
        "threads",
        Integer(1, MOST_THREADS),
        "Threads to use.  [default: all cores the job may use]",
        metavar="N",
        commands=WITH_RBH,
        keyword=True,
        blast=(BlastFlag("num_threads", PROGRAMS, help="Threads to use.  [default: 1]", default=1),),
    ),
    Option("memory", ByteSize(), "Memory to stay within, such as 2G.", metavar="SIZE", commands=WITH_RBH, keyword=True),
)

OPTIONS = {
    option.name: option
    for option in (*_FILTERS, *_METHOD, *_PROFILES, *SCORING, *_STATISTICS, *_SEQUENCES, *_SEEDING, *_RESOURCES)
}
