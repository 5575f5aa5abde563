"""What `salign search` tells a user at a terminal: what it chose, and what else to try."""

from ...engine.options import SearchOptions
from ..hints import hint
from ..progress import Progress
from .block_output import SearchedBlocks

COMPARED = {
    "blastp": "protein against protein",
    "blastn": "DNA against DNA",
    "blastx": "translated DNA against protein",
    "tblastn": "protein against translated DNA",
    "tblastx": "translated DNA against translated DNA",
}


def with_search_hints(blocks: SearchedBlocks, options: SearchOptions, bar: Progress) -> SearchedBlocks:
    """Names the program before the first block, and after the last a task that may find more."""
    program = options.program or ""
    task = None
    if program == "blastn" and options.algorithm != "fasta" and not options.spliced:
        task = options.task or ("blastn" if options.degenerate else "megablast")
    short_below = _short_query(options)
    hint(f"running {program} ({COMPARED[program]})" + (f" with --task {task}" if task else ""))
    queries = short = unmatched = 0
    for batch, output in blocks:
        queries += len(batch)
        short += int((batch.lengths < short_below).sum())
        unmatched += int((output.no_hits == ord("\n")).sum())
        yield batch, output
    bar.close()
    if short:
        hint(f"queries of under {short_below} letters ({short:,} of {queries:,}) ran with --task {program}-short")
    is_megablast = task == "megablast" and not options.given("word_size", "seed") and short < queries
    if is_megablast and 2 * unmatched > queries:
        which = "" if unmatched == queries else f" for {unmatched:,} of {queries:,} queries"
        hint(f"megablast found nothing{which}; it is for nearly identical DNA, and --task blastn finds more")


def _short_query(options: SearchOptions) -> int:
    """The length below which a query gets a task of its own, or 0."""
    if not options.picks_short_task or options.algorithm == "fasta" or options.profile_queries:
        return 0
    if options.program == "blastn":
        from ...engine.search.nucleotide.settings import SHORT_QUERY

        return SHORT_QUERY
    if options.program == "blastp" and options.iterations in (None, 1):
        from ...engine.search.protein import settings

        return settings.SHORT_QUERY
    return 0
