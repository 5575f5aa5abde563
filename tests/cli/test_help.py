"""The help, the short and the older spellings, and the page that is made from them."""

import re

import click
import pytest
from support.options_page import PAGE, page

from salign.cli.group import salign as group

SHORT_FORMS = {
    "--threads": "-t",
    "--evalue": "-e",
    "--max-targets": "-k",
    "--outfmt": "-f",
    "--output": "-o",
    "--db": "-d",
}


def test_the_option_reference_is_current():
    assert PAGE.read_text() == page(), "run: PYTHONPATH=tests python -m support.options_page"


def test_the_help_of_search_has_groups_and_the_common_options_first(salign):
    text = salign("search", "--help").stdout
    _, common, *others = re.split(r"(?m)^[A-Z][\w ,]+:$", text)
    assert all(f" {flag} " in common for flag in ("--query", "--db", "--evalue", "--outfmt", "--threads"))
    assert max(len(re.findall(r"(?m)^  -", options)) for options in (common, *others)) <= 12


def test_every_command_has_an_example_and_the_same_short_forms():
    ctx = click.Context(group)
    for name in group.list_commands(ctx):
        command = group.get_command(ctx, name)
        if not hasattr(command, "section"):
            assert f"salign {name}" in command.help
            for param in command.params:
                assert {SHORT_FORMS[flag] for flag in param.opts if flag in SHORT_FORMS} <= set(param.opts), name


@pytest.mark.parametrize(
    ("words", "present", "older"),
    [
        ("stats --score 50 --query-length 99 {} 1e6", "--database-size", "--database-letters"),
        ("stats --score 50 --query-length 99 {} seq:MKVLAAGIVGHEAGAWGHEE", "--db", "--database"),
        ("mask seq:MKVLaagiVGHEWPQRST {}", "--mask-lower-case", "--keep-lower-case"),
        ("pair seq:HEAGAWGHEE seq:PAWHEAE --shuffles 20 {} 7", "--random-seed", "--seed"),
    ],
)
def test_an_older_spelling_works_and_is_not_shown(salign, words, present, older):
    outcome = salign(*words.format(present).split())
    assert outcome.status == 0
    assert salign(*words.format(older).split()) == outcome
    shown = salign(words.split()[0], "--help").stdout.split()
    assert (present in shown, older in shown) == (True, False)
