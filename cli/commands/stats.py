"""salign stats"""

import math
from typing import TYPE_CHECKING, Any

import click

from ...core.errors import UsageError
from ..help import Flag, GroupedCommand
from ..options import Number, grouped, output_option, scoring_options
from ..output import open_output

if TYPE_CHECKING:
    from ...stats.conversion import Sizes
    from ...stats.karlin import Parameters
    from ...stats.scoring import Scheme

Facts = dict[str, str | float]

SCORING = ("matrix", "match", "mismatch", "gap_open", "gap_extend", "molecule")
VALUES = ("score", "bits", "evalue", "pvalue")
SIZES = ("query_length", "subject_length", "database_size", "database_sequences", "db", "no_length_correction")
CONFLICTS = {
    "lam": (*SCORING, "ungapped", "simulate"),
    "ungapped": ("gap_open", "gap_extend", "simulate"),
    "matrix": ("match", "mismatch"),
    "db": ("database_size", "database_sequences"),
} | {name: VALUES[:at] for at, name in enumerate(VALUES)}
NEEDS = {"lam": "k", "k": "lam", "pairs": "simulate", "random_seed": "simulate"}
NEEDS |= dict.fromkeys(("evalue", "pvalue", *SIZES), "query_length")
COUNT = Number(1, 1e18)
size_options = grouped(
    "Sizes",
    click.option("--query-length", type=COUNT, metavar="N", help="Letters in the query."),
    click.option("--subject-length", type=COUNT, metavar="N", help="Letters in the subject.  [default: the mean]"),
    click.option(
        "--database-size",
        cls=Flag,
        also=["--database-letters"],
        type=COUNT,
        metavar="N",
        help="Letters in all subjects.  [default: one subject]",
    ),
    click.option("--database-sequences", type=COUNT, metavar="N", help="Number of subjects."),
    click.option(
        "-d",
        "--db",
        cls=Flag,
        also=["--database"],
        metavar="DB",
        help="Take those two sizes from a database or sequence file.",
    ),
    click.option("--no-length-correction", is_flag=True, default=None, help="Use the plain E = K m n exp(-lambda S)."),
)
parameter_options = grouped(
    "Lambda and K",
    click.option("--ungapped", is_flag=True, default=None, help="For alignments without gaps."),
    click.option("--simulate", is_flag=True, default=None, help="Estimate by simulation even if there is a table."),
    click.option("--pairs", type=click.IntRange(1000, 10**6), metavar="N", help="Pairs to simulate.  [default: 20000]"),
    click.option(
        "--random-seed",
        cls=Flag,
        also=["--seed"],
        type=click.IntRange(0),
        metavar="N",
        help="Seed of the simulation.  [default: 0]",
    ),
    click.option("--lambda", "lam", type=Number(1e-6, 100), metavar="L", help="Your own lambda, in place of a scheme."),
    click.option("--k", type=Number(1e-12, 1e6), metavar="K", help="Your own K."),
)


@click.command(cls=GroupedCommand, short_help="Convert among scores, bits, E and P; estimate lambda and K.")
@click.option("--score", type=Number(-1e9, 1e9), metavar="S", help="Convert this raw score.")
@click.option("--bits", type=Number(-1e9, 1e9), metavar="B", help="Convert this bit score.")
@click.option(
    "-e", "--evalue", type=Number(1e-300), metavar="E", help="Find the lowest score with at most this E-value."
)
@click.option("--pvalue", type=Number(1e-300, 1), metavar="P", help="Find the lowest score with at most this P-value.")
@size_options
@scoring_options
@click.option(
    "--type",
    "molecule",
    type=click.Choice(["protein", "dna"], case_sensitive=False),
    help="Molecule type.  [default: that of the database or matrix; dna for --match; else protein]",
)
@parameter_options
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
@output_option
def command(output: str | None, as_json: bool, **options: Any) -> None:
    """Print a scheme's Karlin-Altschul parameters, and convert among raw score, bit score, E-value and P-value.

    The parameters are those that a search uses: BLAST's if it has them, or else estimated by simulation.

    \b
    Examples:
      salign stats --matrix PAM120 --gap-open 14 --gap-extend 2
      salign stats --score 60 --query-length 381 -d proteins.db
      salign stats --type dna --evalue 1e-3 --query-length 25 --database-size 3e9
    """
    import json

    from ...core.alphabet import ALPHABETS
    from ...db.database import open_database

    _check(options)
    with open_output(output, [options["matrix"], options["db"]]) as stream:
        if options["db"]:
            database = open_database([options["db"]], ALPHABETS.get(options["molecule"]))
            options |= {"molecule": database.alphabet.name, "database_size": database.total_letters}
            options["database_sequences"] = database.sequence_count
        sizes = _sizes(options)
        facts, parameters, spouge = _parameters(options)
        facts |= _convert(options, parameters, sizes, spouge)
        facts = {name: float(f"{value:.6g}") if isinstance(value, float) else value for name, value in facts.items()}
        lines = "\n".join(f"{name}\t{value}" for name, value in facts.items())
        stream.write(f"{json.dumps(facts, indent=2) if as_json else lines}\n".encode(errors="replace"))


def _check(options: dict[str, Any]) -> None:
    flags = {parameter.name: next(flag for flag in parameter.opts if "--" in flag) for parameter in command.params}
    given = [name for name, value in options.items() if value is not None]
    for name in given:
        for other in CONFLICTS.get(name, ()):
            if other in given:
                raise UsageError(f"{flags[name]} cannot be used with {flags[other]}")
        if NEEDS.get(name, name) not in given:
            raise UsageError(f"{flags[name]} needs {flags[NEEDS[name]]}")
        if name in SIZES and not any(value in given for value in VALUES):
            raise UsageError(f"{flags[name]} needs --score, --bits, --evalue or --pvalue")


def _sizes(options: dict[str, Any]) -> "Sizes | None":
    from ...stats.conversion import Sizes

    query, subject, letters, sequences = (options[name] and int(options[name]) for name in SIZES[:4])
    if not query:
        return None
    if not (subject or letters):
        raise UsageError("--query-length needs --subject-length, --database-size or --db")
    letters = letters or subject * (sequences or 1)
    if max(subject or 1, sequences or 1) > letters or letters > COUNT.highest:
        raise UsageError(f"a database of {letters:,} letters does not fit the other sizes")
    sequences = sequences or letters // (subject or letters)
    return Sizes(query, subject or letters // sequences, letters, sequences)


def _scheme(options: dict[str, Any]) -> "Scheme":
    from ...core.alphabet import ALPHABETS, DNA, PROTEIN
    from ...stats.matrices.substitution import choose_matrix, default_gaps, load_matrix
    from ...stats.scoring import Scheme

    alphabet = ALPHABETS.get(options["molecule"])
    if options["matrix"] and not alphabet:
        matrix = load_matrix(options["matrix"])
    else:
        usual = PROTEIN if options["match"] is options["mismatch"] is None else DNA
        matrix = choose_matrix(options["matrix"], options["match"], options["mismatch"], alphabet or usual)
    gap_open, gap_extend = default_gaps(matrix)
    return Scheme(
        matrix,
        gap_open if options["gap_open"] is None else options["gap_open"],
        gap_extend if options["gap_extend"] is None else options["gap_extend"],
    )


def _parameters(options: dict[str, Any]) -> "tuple[Facts, Parameters, bool]":
    """Also whether a search would apply Spouge's correction."""
    from ...core.alphabet import PROTEIN
    from ...engine.calibration import parameters_for
    from ...engine.simulation import PAIRS, simulate
    from ...stats.karlin import Parameters, gapped_parameters, ungapped_parameters

    if options["lam"]:
        lam, k = float(options["lam"]), float(options["k"])
        return {"lambda": lam, "k": k}, Parameters(lam, k, 0.0, 0.0, 0.0), False
    scheme = _scheme(options)
    if options["ungapped"]:
        source = "computed"
        parameters = ungapped_parameters(scheme.matrix)
    elif options["simulate"]:
        source = "simulation"
        parameters = simulate(scheme, options["pairs"] or PAIRS, options["random_seed"] or 0)
    else:
        source = "table" if gapped_parameters(scheme) else "simulation"
        parameters = parameters_for(scheme)
    gaps = "none" if options["ungapped"] else f"{scheme.gap_open:g}/{scheme.gap_extend:g}"
    facts: Facts = {"matrix": scheme.matrix.name, "gaps": gaps, "source": source}
    facts |= zip(("lambda", "k", "h", "alpha", "beta"), parameters, strict=False)
    return facts, parameters, scheme.matrix.alphabet is PROTEIN and not options["ungapped"]


def _convert(options: dict[str, Any], parameters: "Parameters", sizes: "Sizes | None", spouge: bool) -> Facts:
    from ...stats.conversion import Converter, evalue_of, pvalue_of, score_of
    from ...stats.evalues import bit_score

    score = options["score"] if options["bits"] is None else score_of(options["bits"], parameters)
    if sizes is None:
        return {} if score is None else {"score": score, "bits": bit_score(float(score), parameters)}
    converter = Converter(parameters, sizes, spouge, corrected=not options["no_length_correction"])
    if score is None:
        score = converter.lowest_score(options["evalue"] or evalue_of(options["pvalue"]))
    evalue = converter.evalue(score)
    if not math.isfinite(evalue):
        raise UsageError(f"the score {score:g} is too low to have an E-value")
    facts: Facts = {"score": score, "bits": bit_score(float(score), parameters), "evalue": evalue}
    return (
        facts | {"pvalue": pvalue_of(evalue)} | ({} if converter.spouge else {"search_space": round(converter.space)})
    )
