"""From the flags of a search to the engine's options and a report's layout."""

import warnings
from typing import Any

from ...core.alphabet import PROTEIN
from ...core.errors import SalignWarning, UsageError
from ...db.index import MAX_WEIGHT
from ...engine.options import DEFAULT_TARGETS, SearchOptions, options_from
from ..report.formats import Outfmt, parse_outfmt

SHOWN_ALIGNMENTS = 250
COMPOSITION = {"0": "none", "f": "none", "1": "rescale", "2": "adjust", "t": "adjust", "d": "adjust"}
LONG_PROTEIN_WORD = 5
TEMPLATES = {  # by weight and length: coding, optimal
    (11, 16): ("1101101101101101", "1110010110110111"),
    (12, 16): ("1111101101101101", "1110110110110111"),
    (11, 18): ("101101100101101101", "111010010110010111"),
    (12, 18): ("101101101101101101", "111010110010110111"),
    (11, 21): ("100101100101100101101", "111010010100010010111"),
    (12, 21): ("100101101101100101101", "111010010110010010111"),
}


def choose_format(outfmt: str, html: bool, line_length: int, flags: dict[str, Any]) -> Outfmt:
    """Takes the flags of format 0 out of the others, and leaves the limit that they imply."""
    descriptions = flags.pop("num_descriptions")
    alignments = flags.pop("num_alignments")
    targets = flags["max_targets"]
    if targets and (descriptions, alignments) != (None, None):
        raise UsageError("-max_target_seqs cannot go with -num_descriptions or -num_alignments")
    if html and outfmt.strip() != "0":
        raise UsageError("-html cannot go with -outfmt")
    # BLAST+ drops the quotes that a caller without a shell leaves in.
    chosen = parse_outfmt("html" if html else outfmt.strip("\"'"))
    layout = chosen.layout._replace(line_length=line_length)
    if layout.name != "pairwise":
        flags["max_targets"] = targets or alignments or None
    elif not targets:
        descriptions = DEFAULT_TARGETS if descriptions is None else descriptions
        alignments = SHOWN_ALIGNMENTS if alignments is None else alignments
        layout = layout._replace(descriptions=descriptions, alignments=alignments)
        flags["max_targets"] = max(descriptions, alignments, 1)
    return _sorted(chosen._replace(layout=layout), flags.pop("sorthits"), flags.pop("sorthsps"))


def _sorted(chosen: Outfmt, hits: int | None, hsps: int | None) -> Outfmt:
    if hits is None and hsps is None:
        return chosen
    if chosen.layout.name != "pairwise":  # BLAST+ too goes on, so pipelines have come to pass them
        warnings.warn("-sorthits and -sorthsps have no effect outside format 0", SalignWarning, stacklevel=1)
        return chosen
    from ..report.sorted_pairwise import SortedPairwise

    return Outfmt(SortedPairwise, chosen.layout._replace(sort_hits=hits, sort_hsps=hsps))


def search_options(
    program: str,
    *,
    masker: str,
    soft_masking: bool | None,
    task: str | None = None,
    comp_based_stats: str | None = None,
    template_type: str | None = None,
    template_length: int | None = None,
    **fields: Any,
) -> SearchOptions:
    task = task and task.removesuffix("-fast")
    soft = program == "blastn" if soft_masking is None else soft_masking
    fields |= _masking(program, masker, soft)
    if program != "blastn":
        fields |= _protein_words(program, task, fields)
        fields["hard_lower_case"] = not soft
    elif template_type or template_length:
        fields |= _template(fields["word_size"], template_type, template_length)
    for name in ("database_size", "search_space", "culling_limit"):
        fields[name] = fields.get(name) or None
    if 0 < fields["min_query_cover"] < 99.5:  # BLAST+ compares the percentage after adding a half
        fields["min_query_cover"] = max(fields["min_query_cover"] - 0.5, 0)
    fields["composition"] = COMPOSITION.get(comp_based_stats or "")
    if fields.get("profile_queries") and fields["composition"] in (None, "adjust"):  # as BLAST+ does with a PSSM
        fields["composition"] = "none" if program == "tblastn" else "rescale"
    if fields.get("profile_queries") and program == "tblastn":
        fields["sum_statistics"] = bool(fields["sum_statistics"])
    return options_from(fields | {"program": program, "task": task, "conveniences": False})


def _masking(program: str, text: str, soft: bool) -> dict[str, Any]:
    if text.lower() == "no":
        return {"mask": "none"}
    try:
        numbers = () if text.lower() == "yes" else tuple(map(float, text.strip("\"'").split()))
    except ValueError:
        numbers = (0,)
    if len(numbers) not in (0, 3):
        raise UsageError(f"-{'dust' if program == 'blastn' else 'seg'} takes yes, no or three numbers, not '{text}'")
    return {"mask": "soft" if soft else "hard", "mask_parameters": numbers or None}


def _protein_words(program: str, task: str | None, fields: dict[str, Any]) -> dict[str, Any]:
    """Long words only buy BLAST speed, which the index gives anyway. Other changes to its words call for its scan."""
    word_size, threshold, window = fields["word_size"], fields["threshold"], fields.get("window")
    if (word_size or 0) >= LONG_PROTEIN_WORD:
        if threshold is None:
            return {"word_size": None}
        from ...engine.seed.ungapped_prefilter import WIDEST_WINDOW

        is_gapped = program != "tblastx" and not fields.get("ungapped")
        if is_gapped and word_size <= MAX_WEIGHT[PROTEIN] and (window is None or 0 < window <= WIDEST_WINDOW):
            return {}  # they become the index's seed and threshold
    if word_size in (None, 2 if task == "blastp-short" else 3) and threshold is None:
        return {"word_size": None}
    return {"algorithm": "blast"}


def _template(weight: int | None, kind: str | None, length: int | None) -> dict[str, Any]:
    if kind is None or length is None:
        raise UsageError("-template_type and -template_length go together")
    if weight not in (None, 11, 12):
        raise UsageError("a template needs -word_size 11 or 12")
    return {"word_size": None, "seed": TEMPLATES[weight or 11, length][kind == "optimal"]}
