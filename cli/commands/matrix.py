"""salign matrix"""

import math
import warnings
from typing import TYPE_CHECKING, Any

import click

from ...core.errors import SalignWarning, UsageError
from ..help import GroupedCommand
from ..options import PERCENT, Number, grouped, output_option
from ..output import open_output

if TYPE_CHECKING:
    from ...stats.matrices.matrix_file import LetterTable
    from ...stats.scoring import Matrix

UNITS_PER_BIT = {"bits": 1, "half-bits": 2, "third-bits": 3, "tenth-bits": 10, "decibans": 10 * math.log10(2)}
NUCLEOTIDE_MODELS = ("jukes-cantor", "kimura")
# Each way to choose a matrix, with the other options that it takes.
SOURCES = {
    "name": ("show",),
    "match": ("mismatch", "molecule", "show"),
    "pam": ("model", "transition_ratio", "counts", "mutabilities", "units", "show"),
    "blosum": ("blocks", "molecule", "units", "show"),
    "list_names": (),
}
deriving_options = grouped(
    "Deriving a matrix",
    click.option("--pam", type=click.IntRange(1, 10_000), metavar="N", help="Derive the matrix for N changes per 100."),
    click.option(
        "--model",
        type=click.Choice(["dayhoff", "pet91", *NUCLEOTIDE_MODELS], case_sensitive=False),
        help="The mutations for --pam.  [default: dayhoff]",
    ),
    click.option(
        "--transition-ratio",
        type=Number(1e-6, 1e6),
        metavar="R",
        help="For kimura: a transition is R times as likely as each transversion.  [default: 3]",
    ),
    click.option("--counts", metavar="FILE", help="Your own mutation counts for --pam, laid out as a matrix."),
    click.option("--mutabilities", metavar="FILE", help="A letter and its mutability on each line, for --counts."),
    click.option(
        "--blosum", type=PERCENT, metavar="C", help="Derive the matrix of --blocks, clustered at C% identity."
    ),
    click.option("--blocks", multiple=True, metavar="FILE", help="Ungapped blocks of aligned sequences; may repeat."),
    click.option(
        "--units",
        type=click.Choice(list(UNITS_PER_BIT)),
        help="Of derived scores.  [default: decibans for protein PAM, bits for DNA PAM, half-bits for BLOSUM]",
    ),
)


@click.command(cls=GroupedCommand, short_help="Show or derive a substitution matrix.")
@click.argument("name", required=False, metavar="[NAME|FILE]")
@click.option("--list", "list_names", is_flag=True, default=None, help="Name the built-in matrices.")
@click.option("--match", type=int, metavar="N", help="Score of two equal letters, in place of a matrix.")
@click.option("--mismatch", type=int, metavar="N", help="Score of two different letters.")
@deriving_options
@click.option(
    "--type",
    "molecule",
    type=click.Choice(["protein", "dna"], case_sensitive=False),
    help="Molecule type.  [default: dna for --match, protein for --blosum]",
)
@click.option(
    "--show",
    type=click.Choice(["scores", "targets"]),
    help="The scores, or the frequencies of the pairs that they are best at finding.  [default: scores]",
)
@output_option
def command(output: str | None, **options: Any) -> None:
    """Show a substitution matrix with its statistics, or derive one. --matrix reads what this writes.

    \b
    Examples:
      salign matrix BLOSUM62
      salign matrix --pam 47 --model kimura --units third-bits -o dna47.mat
      salign matrix --blosum 62 --blocks family.afa
    """
    source = _source(options)
    inputs = [options["name"], options["counts"], options["mutabilities"], *options["blocks"]]
    with open_output(output, inputs) as stream:
        text = _names() if source == "list_names" else _describe(*_chosen(source, options), options["show"])
        stream.write(text.encode(errors="replace"))


def _source(options: dict[str, Any]) -> str:
    flags = {parameter.name: parameter.opts[-1] for parameter in command.params} | {"name": "a matrix's name"}
    given = [name for name, value in options.items() if value not in (None, ())]
    source = next((name for name in SOURCES if name in given), None)
    if source is None:
        raise UsageError("name a matrix, such as BLOSUM62, or give --list, --match, --pam or --blosum")
    for name in given:
        if name not in (source, *SOURCES[source]):
            raise UsageError(f"{flags[name]} cannot be used with {flags[source]}")
    for name, needed in (("match", "mismatch"), ("blosum", "blocks"), ("mutabilities", "counts")):
        if name in given and needed not in given:
            raise UsageError(f"{flags[name]} needs {flags[needed]}")
    if "counts" in given and "model" in given:
        raise UsageError("--counts cannot be used with --model")
    if "transition_ratio" in given and options["model"] != "kimura":
        raise UsageError("--transition-ratio needs --model kimura")
    return source


def _names() -> str:
    from ...stats.matrices.substitution import FARTHEST_PAM, built_in_names, load_matrix

    names = [name for name in built_in_names() if not name.startswith("PAM")]
    rows = [(load_matrix(name).alphabet.name, name) for name in names] + [("protein", f"PAM1 to PAM{FARTHEST_PAM}")]
    return "".join(f"{name}\t{molecule}\n" for molecule, name in sorted(rows, key=lambda row: row[0] == "dna"))


def _chosen(source: str, options: dict[str, Any]) -> "tuple[Matrix, LetterTable | None]":
    """The matrix, and the probabilities of the pairs behind it if they are known."""
    from ...core.alphabet import ALPHABETS
    from ...stats.matrices import derivation, substitution
    from ...stats.matrices.matrix_file import LetterTable, standard_letters

    if source == "match":
        alphabet = ALPHABETS[options["molecule"] or "dna"]
        return substitution.match_mismatch(options["match"], options["mismatch"], alphabet), None
    if source == "name":
        matrix = substitution.load_matrix(options["name"])
        published = substitution.published_pairs(matrix)
        return matrix, None if published is None else LetterTable(standard_letters(matrix.alphabet), published)
    if source == "pam":
        name, pairs = _pam(options)
        units = options["units"] or ("bits" if len(pairs.letters) == 4 else "decibans")
    else:
        alphabet = ALPHABETS[options["molecule"] or "protein"]
        blocks = [block for path in options["blocks"] for block in derivation.read_blocks(path, alphabet)]
        name = f"BLOSUM{options['blosum']} of {len(blocks)} block{'s' * (len(blocks) > 1)}"
        pairs = derivation.blosum_pairs(blocks, options["blosum"], alphabet)
        units = options["units"] or "half-bits"
    if not pairs.values.all() and options["show"] != "targets":
        warnings.warn("some pairs never occur; they get the lowest score, or 0 if equal", SalignWarning, stacklevel=1)
    scores = derivation.scores_from(pairs, UNITS_PER_BIT[units])
    return substitution.matrix_from_table(f"{name}, in {units}", scores), pairs


def _pam(options: dict[str, Any]) -> "tuple[str, LetterTable]":
    from ...stats.matrices import derivation
    from ...stats.matrices.matrix_file import read_table, read_values

    model = options["counts"] or options["model"] or "dayhoff"
    if options["counts"]:
        counts = derivation.checked_counts(read_table(model), model)
    elif model in NUCLEOTIDE_MODELS:
        ratio = options["transition_ratio"] or (3 if model == "kimura" else 1)
        counts = derivation.nucleotide_counts(ratio)
        model = f"{model} with a transition ratio of {ratio}"
    else:
        counts = derivation.published_counts(model)
    mutabilities = read_values(options["mutabilities"], counts.letters) if options["mutabilities"] else None
    return f"PAM{options['pam']} of {model}", derivation.pam_pairs(counts, options["pam"], mutabilities)


def _describe(matrix: "Matrix", pairs: "LetterTable | None", show: str | None) -> str:
    import numpy as np

    from ...core.alphabet import PROTEIN
    from ...stats.karlin import BACKGROUND, ungapped_parameters
    from ...stats.matrices.derivation import information
    from ...stats.matrices.matrix_file import LetterTable, format_table, standard_letters
    from ...stats.matrices.substitution import default_gaps, standard_scores

    alphabet = matrix.alphabet
    scores = standard_scores(matrix)
    chances = np.outer(BACKGROUND[alphabet], BACKGROUND[alphabet])
    expected = (chances * scores).sum()
    targets = pairs
    facts = [("Matrix", " ".join(matrix.name.split())), ("Default gaps", "{}/{}".format(*default_gaps(matrix)))]
    facts += [("Background", "Robinson and Robinson" if alphabet is PROTEIN else "uniform")]
    try:
        lam, k, h = ungapped_parameters(matrix)[:3]
    except UsageError:
        if show == "targets" and pairs is None:
            raise
        facts += [("Expected score", f"{expected:.4f}"), ("Lambda", "none, so the matrix cannot serve local alignment")]
    else:
        implied = chances * np.exp(lam * scores)
        targets = pairs or LetterTable(standard_letters(alphabet), implied)
        facts += [
            ("Expected score", f"{expected:.4f} ({expected * lam / math.log(2):.4f} bits)"),
            ("Lambda", f"{lam:.4g}"),
            ("K", f"{k:.4g}"),
            ("Entropy", f"{h:.4f} nats ({h / math.log(2):.4f} bits)"),
            ("Identity", f"{implied.trace():.1%}"),
        ]
    if pairs:
        entropy, mean = information(pairs.values)
        own = f"entropy {entropy:.4f} bits, expected score {mean:.4f} bits, identity {pairs.values.trace():.1%}"
        facts += [("Before rounding", f"{own}, against its own background")]
    head = "".join(f"# {label + ':':<17}{value}\n" for label, value in facts)
    if show == "targets" and targets:
        return head + format_table(targets, ".6f")
    size = len(alphabet.letters)
    return head + format_table(LetterTable(alphabet.letters, matrix.scores[:size, :size].astype(float)))
