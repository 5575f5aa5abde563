"""What the rows share: the programs, kinds of value, and the classes of searches that refuse an option."""

from ..option_types import Integer, RealNumber, Searches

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


def of_programs(*names: str) -> Searches:
    return Searches("{options.program}", lambda options: options.program in names)


def without_fasta(*names: str) -> Searches:
    return Searches("{options.program}", lambda options: options.program in names and options.algorithm != "fasta")


def with_fasta(*names: str) -> Searches:
    return Searches("--algorithm fasta", lambda options: options.program in names and options.algorithm == "fasta")


ANY = Searches("any search", lambda options: True)
BLASTN = without_fasta("blastn")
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
