"""The options that say how the letters are read: masks, strands and genetic codes."""

from ..option_types import BlastFlag, FreeText, OneOf, Option, Refusal, Switch, ThreeNumbers, YesOrNo
from .terms import BLASTN, COUNT, FASTA, NAMING_THE_VALUE, PROGRAMS, PROTEIN_SCORED, TRANSLATED, UNMASKED, of_programs


def _seg(programs: tuple[str, ...], default: str) -> BlastFlag:
    about = f"yes, no or 'WINDOW LOCUT HICUT'.  [default: {default}]"
    return BlastFlag("seg", programs, FreeText(), about, default=default, parameter="masker")


SEQUENCES = (
    Option(
        "mask",
        OneOf(("none", "soft", "distant", "hard")),
        "Low complexity in the query: soft bars seeds; hard also scores it as X; distant does that except "
        "against nearly identical proteins.  [default: none for blastp, soft for blastn, else distant]",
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
        "SEG's window, trigger and extension, or DUST's level, window and linker.",
        metavar="A B C",
        not_for=(
            UNMASKED,
            Refusal(
                of_programs("blastn"),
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
        "The strands of a nucleotide query to search.  [default: both]",
        blast=(BlastFlag("strand", ("blastn", "blastx", "tblastx"), help="Of the query."),),
        not_for=(of_programs("blastp", "tblastn"),),
    ),
    Option(
        "degenerate",
        Switch(),
        "For primers: an ambiguity code or inosine in the query matches every base that it stands for.",
        default=False,
        not_for=(FASTA, of_programs(*PROTEIN_SCORED)),
    ),
    Option(
        "query_code",
        COUNT,
        "Genetic code of the query.  [default: 1]",
        metavar="N",
        blast=(BlastFlag("query_gencode", ("blastx", "tblastx")),),
        not_for=(of_programs("blastp", "blastn", "tblastn"),),
    ),
    Option(
        "subject_code",
        COUNT,
        "Genetic code of the database.  [default: 1]",
        metavar="N",
        blast=(BlastFlag("db_gencode", ("tblastn", "tblastx")),),
        not_for=(of_programs("blastp", "blastn", "blastx"),),
    ),
)
