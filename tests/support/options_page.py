"""Writes docs/reference/options.md from the commands' help: PYTHONPATH=tests python -m support.options_page"""

import inspect
import re
from itertools import takewhile

import click

from salign.cli.group import salign
from salign.cli.help import GroupedCommand, option_groups
from salign.engine.option_table import OPTIONS
from support.paths import ROOT

PAGE = ROOT / "docs/reference/options.md"
HEAD = """# Options

Every command's options, as `salign COMMAND --help` gives them. The commands with BLAST+'s flags are described in
[Moving from BLAST+](../guide/from-blast.md), and `salign blastp -help` lists the flags of one.

This page is generated: `PYTHONPATH=tests python -m support.options_page` writes it.
"""


def page():
    top = click.Context(salign, info_name="salign")
    commands = {name: salign.get_command(top, name) for name in salign.list_commands(top)}
    own = {name: command for name, command in commands.items() if not hasattr(command, "section")}
    index = [[f"[`{name}`](#salign-{name})", command.get_short_help_str(120)] for name, command in own.items()]
    sections = [_section(click.Context(command, top, name)) for name, command in own.items()]
    return "\n".join([HEAD, _table(["Command", "Purpose"], index), *sections])


def _section(ctx):
    command = ctx.command
    usage = " ".join([ctx.command_path, *command.collect_usage_pieces(ctx)])
    parts = [f"## {ctx.command_path}\n", f"```text\n{usage}\n```\n"]
    parts += map(_paragraph, inspect.cleandoc(command.help).split("\n\n"))
    groups = option_groups(ctx)
    if not isinstance(command, GroupedCommand):
        groups = {None: [param for params in groups.values() for param in params]}
    for title, params in groups.items():
        if rows := [_row(param, ctx) for param in params if "--help" not in param.opts and not param.hidden]:
            heads = ["Option", "Meaning", "In BLAST+"][: 3 if any(row[2] for row in rows) else 2]
            parts += [f"### {title}\n"] if title else []
            parts.append(_table(heads, [row[: len(heads)] for row in rows]))
    return "\n".join(parts)


def _paragraph(text):
    if not text.startswith("\b"):
        return _prose(text) + "\n"
    lines = text.splitlines()[1:]
    heading = list(takewhile(lambda line: line.endswith(":"), lines))
    body = inspect.cleandoc("\n" + "\n".join(lines[len(heading) :]))
    return f"```{'sh' if heading and heading[0].startswith('Example') else 'text'}\n{body}\n```\n"


def _row(param, ctx):
    names, about = param.get_help_record(ctx)
    if older := [name for name in param.opts if name not in getattr(param, "shown", param.opts)]:
        about += f" Also spelled {', '.join(older)}."
    spellings = OPTIONS[param.name].blast if ctx.info_name == "search" and param.name in OPTIONS else ()
    return [f"`{names}`", _prose(about), ", ".join(dict.fromkeys(f"`-{each.name}`" for each in spellings))]


def _prose(text):
    text = re.sub(r"\s*\[default: (.*?)\]", r" Default: \1.", text).replace("  [required]", " Required.")
    return re.sub(r"(?<![\w-])--?[a-z][a-z-]*", r"`\g<0>`", text.replace("*", r"\*")).strip()


def _table(heads, rows):
    lines = [f"| {' | '.join(cell.replace('|', chr(92) + '|') for cell in row)} |\n" for row in [heads, *rows]]
    return "".join([lines[0], "|---" * len(heads) + "|\n", *lines[1:]])


if __name__ == "__main__":
    PAGE.write_text(page())
