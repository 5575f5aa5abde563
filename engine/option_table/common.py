"""The options that most searches set."""

from ...core.values import MOST_THREADS
from ..option_types import (
    BlastFlag,
    FreeText,
    Integer,
    OneOf,
    Option,
    RealNumber,
    Refusal,
)
from .terms import (
    ANY,
    BLASTN,
    COUNT,
    FASTA,
    NAMING_THE_VALUE,
    OTHER_PROGRAM,
    PROFILES,
    PROGRAMS,
    TASK_PROGRAMS,
    UNINDEXED,
    WITH_RBH,
)


def _blast_tasks(program: str, *tasks: str) -> BlastFlag:
    return BlastFlag("task", (program,), OneOf(tasks), f"[default: {tasks[0]}]", default=tasks[0])


COMMON = (
    Option(
        "evalue",
        RealNumber(0),
        "Highest E-value to report.  [default: 10; 1e-5 if spliced]",
        short="-e",
        metavar="E",
        commands=WITH_RBH,
        blast=(BlastFlag("evalue", PROGRAMS),),
        not_for=(Refusal(ANY, lambda value: not value > 0, "{flag} must be above 0"),),
    ),
    Option(
        "max_targets",
        COUNT,
        "Most subjects for a query.  [default: 500]",
        short="-k",
        metavar="N",
        blast=(BlastFlag("max_target_seqs", PROGRAMS),),
    ),
    Option(
        "task",
        FreeText(),
        "For DNA: megablast (the default, for nearly identical sequences), dc-megablast, blastn or blastn-short. "
        "For proteins: blastp or blastp-short.",
        metavar="TASK",
        commands=WITH_RBH,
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
        not_for=(FASTA, BLASTN, Refusal(UNINDEXED, lambda name: name != "high")),  # those lose nothing as they are
    ),
    Option(
        "threads",
        Integer(1, MOST_THREADS),
        "Threads to use.  [default: all cores the job may use]",
        short="-t",
        metavar="N",
        commands=WITH_RBH,
        blast=(BlastFlag("num_threads", PROGRAMS, help="Threads to use.  [default: 1]", default=1),),
    ),
)
