"""salign compile"""

import contextlib
import os
import shlex
import warnings
from collections.abc import Iterable

import click

from ...core.errors import DataError, SalignError, SalignWarning
from ..progress import progress
from ..trial_runs import TRIAL_RUNS, with_output, write_inputs


@click.command(short_help="Compile the kernels ahead, for a container or a cluster.")
@click.argument("kinds", metavar="[KIND]...", nargs=-1, type=click.Choice(list(TRIAL_RUNS)))
@click.option(
    "--all-processors", is_flag=True, help="For every instruction set of this architecture, not only this machine's."
)
@click.option("--keep", metavar="DIR", type=click.Path(file_okay=False), help="Leave the inputs and reports here.")
@click.pass_context
def command(ctx: click.Context, kinds: tuple[str, ...], all_processors: bool, keep: str | None) -> None:
    """Fill the cache by small runs of every kind, so that later runs start at once. It takes some minutes.

    A KIND limits it to protein, translated, nucleotide, profile, spliced, fasta, blast, formats, pair, genome or mask.

    \b
    Example:
      SALIGN_CACHE=/opt/salign-cache salign compile --all-processors
    """
    import tempfile

    from ...core.cache import cache_folder, require_writable_cache
    from ...core.jit.kernel_cache import compile_for_all_processors, requested

    require_writable_cache()
    os.environ["SALIGN_CACHE"] = os.path.abspath(cache_folder())  # the runs have another working folder
    with contextlib.ExitStack() as stack:
        folder = keep or stack.enter_context(tempfile.TemporaryDirectory())
        os.makedirs(folder, exist_ok=True)
        if os.listdir(folder):
            raise DataError(f"{folder} is not empty")
        write_inputs(folder)
        stack.enter_context(contextlib.chdir(folder))
        _run_trials(ctx.find_root().command, kinds or TRIAL_RUNS)
    if all_processors:
        compile_for_all_processors()
    click.echo(f"{len(requested)} kernels are ready in {cache_folder()}")


def _run_trials(salign: click.Command, kinds: Iterable[str]) -> None:
    trials = [(f"{kind}-{number}.out", line) for kind in kinds for number, line in enumerate(TRIAL_RUNS[kind])]
    with progress("Compiling", len(trials)) as bar, warnings.catch_warnings():
        warnings.simplefilter("ignore", SalignWarning)  # about the generated sequences
        for name, line in trials:
            if salign.main(with_output(shlex.split(line), name), "salign", standalone_mode=False):
                raise SalignError(f"the trial run failed: salign {line}")
            bar.advance()
