"""salign genome"""

import os
import sys
from contextlib import ExitStack
from typing import Any

import click
from click.core import ParameterSource

from ...core.errors import DataError, UsageError
from ..help import GroupedCommand
from ..options import Number, report_options, scoring_options, threads_option
from ..output import open_output
from ..progress import progress

OWN_FORMATS = {"summary": "genome.Summary", "maf": "genome.Maf"}


@click.command(cls=GroupedCommand, short_help="Align two genomes and list their rearrangements.")
@click.argument("reference")
@click.argument("query")
@click.option(
    "--preset",
    type=click.Choice(["close", "distant"]),
    default="close",
    show_default=True,
    help="close: minimizers and +2/-3, for about 85% identity or more. distant: spaced seeds and HOXD70.",
)
@click.option("--anchors", type=click.Choice(["minimizers", "mums", "spaced"]), help="In place of the preset's.")
@scoring_options
@click.option(
    "-e", "--evalue", type=Number(1e-300), default=0.01, show_default=True, help="Highest E-value of an alignment."
)
@click.option(
    "--min-event",
    type=click.IntRange(50, 1 << 32),
    default=500,
    show_default=True,
    metavar="N",
    help="Fewest bases in a rearrangement.",
)
@report_options("summary", "summary, maf")
@click.option("--summary", metavar="FILE", help="Also write the summary, with the rearrangements, here.")
@click.option("--plot", metavar="FILE", help="Draw the synteny dot plot as .png or .svg.")
@threads_option
def command(
    reference: str,
    query: str,
    output: str | None,
    outfmt: str,
    header: bool,
    summary: str | None,
    plot: str | None,
    **options: Any,
) -> None:
    """Align two genomes, finished or draft, on both strands.

    The summary gives the aligned fractions, the identity, and a table of inversions, translocations and
    duplications. The other formats give the alignments.

    \b
    Example:
      salign genome reference.fa assembly.fa --plot synteny.png
      salign genome ecoli.fa klebsiella.fa --preset distant --outfmt paf
    """
    from ...core.alphabet import DNA
    from ...core.threads import Workers
    from ...db.reading.sequences import SequenceReader
    from ...engine.common.whole_input import WholeInput
    from ...engine.genome.alignment import STAGES, GenomeAlignment
    from ...engine.genome.options import GenomeOptions, scheme_for
    from ..report import genome as formats
    from ..report.base import Run
    from ..report.formats import parse_outfmt, write_blocks

    chosen = parse_outfmt(outfmt, header, more=OWN_FORMATS)
    settings = GenomeOptions(**options)
    scheme = scheme_for(settings)
    min_event_given = click.get_current_context().get_parameter_source("min_event") != ParameterSource.DEFAULT
    if min_event_given and not summary and chosen.kind is not formats.Summary:
        raise UsageError("--min-event applies only to the summary; add --summary FILE")
    if reference == query == "-":
        raise UsageError("standard input ('-') can be read only once")
    targets = [os.path.realpath(name) for name in (output or "-", summary, plot) if name]
    if len(set(targets)) < len(targets):
        raise UsageError("the alignments, --summary and --plot each need an output of their own")
    if plot:
        from ..plots.synteny import draw_synteny, image_format

        image = image_format(plot)
    readers = SequenceReader([reference], DNA), SequenceReader([query], DNA)
    inputs = reference, query, settings.matrix
    with ExitStack() as files:
        stream = files.enter_context(open_output(output, inputs))
        summary_file, plot_file = (
            files.enter_context(open_output(name, inputs)) if name else None for name in (summary, plot)
        )
        with progress("Aligning", STAGES) as bar:
            genomes = [WholeInput(reader.batches(), DNA) for reader in readers]
            for genome, name in zip(genomes, ("reference", "query"), strict=True):
                if not genome.sequence_count:
                    raise DataError(f"the {name} has no bases to align")
            alignment = GenomeAlignment(genomes[0], genomes[1], settings, bar.advance)
        if chosen.kind is formats.Summary:
            stream.writelines(formats.summary(alignment))
        else:
            subjects = alignment.reference
            sizes = subjects.sequence_count, subjects.total_letters
            report = chosen.report(Run("blastn", scheme, reference, *sizes, subjects, evalue=settings.evalue))
            with Workers(settings.threads) as workers:
                write_blocks(report, workers.stream(report.render, alignment.results()), stream)
            if sys.stderr.isatty():
                click.echo("\n".join(formats.figures(alignment)), err=True)
        if settings.anchor_kind != "spaced" and settings.preset == "close" and sys.stderr.isatty():
            from ..result_hints import about_preset

            stream.flush()
            about_preset(alignment)
        if summary_file:
            summary_file.writelines(formats.summary(alignment))
        if plot_file:
            draw_synteny(alignment, (reference, query), plot_file, image)
