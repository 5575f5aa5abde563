"""The table of options agrees with all that is typed out beside it, and makes its refusals."""

import inspect
import re
import subprocess
import sys
from dataclasses import fields
from typing import Literal, get_args, get_origin

import pytest

from salign.engine import UsageError, search_database
from salign.engine.option_table import OPTIONS, PROGRAMS
from salign.engine.option_types import ByteSize, FreeText, Integer, OneOf, RealNumber, Switch, ThreeNumbers, YesOrNo
from salign.engine.options import SearchOptions, options_from

TYPES = {Integer: int, ByteSize: int, RealNumber: float, FreeText: str, Switch: bool, YesOrNo: bool}
TYPES[ThreeNumbers] = tuple[float, float, float]
SET_BY_BLAST_COMMANDS = {"selects_as_blast", "conveniences", "hard_lower_case", "shortest_subject"}
SET_BY_BLAST_COMMANDS |= {"profile_queries", "only_feeds_profiles"}


def test_each_row_is_a_field_with_its_default():
    defaults = {field.name: field.default for field in fields(SearchOptions) if field.name not in SET_BY_BLAST_COMMANDS}
    assert defaults == {name: option.default for name, option in OPTIONS.items()}


def test_the_signature_has_the_tables_keywords_defaults_and_types():
    parameters = list(inspect.signature(search_database).parameters.values())[2:]
    parameters = [each for each in parameters if each.name not in ("query_type", "db_type", "skip_bad_records")]
    keywords = {name: option.default for name, option in OPTIONS.items() if "search" in option.commands}
    assert {each.name: each.default for each in parameters} == keywords
    for each in parameters:
        kind = OPTIONS[each.name].kind
        types = (each.annotation, *get_args(each.annotation))
        if isinstance(kind, OneOf):
            assert [get_args(one) for one in types if get_origin(one) is Literal] == [kind.choices]
        else:
            assert TYPES[type(kind)] in types


@pytest.mark.parametrize("program", PROGRAMS)
def test_no_program_has_two_flags_of_a_name(program):
    names = [flag.name for option in OPTIONS.values() for flag in option.blast if program in flag.programs]
    assert len(names) == len(set(names)) > 0


@pytest.mark.parametrize("words", [["--help"], ["search", "--help"], ["rbh", "--help"], ["blastp", "-help"]])
def test_help_needs_no_numpy(words):
    code = f"import sys; from salign.cli.main import main; assert main({words}) == 0; assert 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"matrix": "PAM30", "mismatch": -1}, "give either --matrix or --match and --mismatch"),
        ({"seed": "1101", "word_size": 3}, "give either --seed or --word-size"),
        ({"task": "{}"}, "there is no task '{}'"),
        ({"program": "blastp", "task": "megablast"}, "--task megablast does not apply to blastp"),
        ({"histogram": True}, "--histogram does not apply to --algorithm index"),
        ({"program": "tblastx", "gap_open": 0}, "--gap-open does not apply to a search without gaps"),
        ({"program": "tblastx", "sensitivity": "fast"}, "--sensitivity does not apply to a search that uses no index"),
        ({"program": "blastn", "composition": "adjust"}, "--composition does not apply to blastn"),
        ({"program": "blastn", "mask": "distant"}, "--mask distant does not apply to blastn"),
        ({"program": "blastn", "mask_parameters": (20, 64, 0.5)}, "are whole numbers"),
        ({"program": "blastn", "algorithm": "fasta", "word_size": 9}, "from 1 to 8 letters"),
        ({"algorithm": "fasta", "mask": "hard", "frameshift": 15}, "does not apply to --mask hard with"),
    ],
)
def test_refusals(values, message):
    with pytest.raises(UsageError, match=re.escape(message)):
        options_from(values)


@pytest.mark.parametrize(
    "values",
    [
        {"strand": "plus", "query_code": 2, "transition": True},  # until the program is known
        {"program": "blastn", "composition": "none", "sum_statistics": False},
        {"program": "blastn", "algorithm": "fasta", "matrix": "NUC.4.4", "word_size": 1},
        {"program": "tblastx", "algorithm": "fasta", "gap_open": 10},
    ],
)
def test_what_has_its_effect_passes(values):
    assert options_from(values).given(*values) == list(values)
