"""A command's --help: its options in named groups, each under its present spelling."""

import copy
import sys
from collections.abc import Sequence
from typing import Any

import click

COMMON = "Common options"  # the first group, and that of any option that names none


class Flag(click.Option):
    """`also` are other spellings, which work but are not shown."""

    def __init__(self, names: Sequence[str], also: Sequence[str] = (), **settings: Any) -> None:
        super().__init__(names, **settings)
        self.shown = list(self.opts)
        self.opts += also

    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        shown = copy.copy(self)
        shown.opts = self.shown
        return click.Option.get_help_record(shown, ctx)


def option_groups(ctx: click.Context) -> dict[str, list[click.Parameter]]:
    """In the order in which the command first names them."""
    groups: dict[str, list[click.Parameter]] = {COMMON: []}
    for param in ctx.command.get_params(ctx):
        if isinstance(param, click.Option):
            groups.setdefault(getattr(param, "group", COMMON), []).append(param)
    return groups


class GroupedCommand(click.Command):
    """On a terminal, it also points out options that are probably not meant as they stand."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, params in option_groups(ctx).items():
            with formatter.section(title):
                formatter.write_dl([record for param in params if (record := param.get_help_record(ctx))])

    def invoke(self, ctx: click.Context) -> Any:
        if sys.stderr.isatty():
            from .hints import about_options

            about_options(ctx)
        return super().invoke(ctx)
