"""PYTHONPATH=tests python -m parity 0-499: print the unexplained differences of these cases, and count all."""

import argparse
import shlex
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

from .cases import BLAST_VERSION, PROGRAMS, blast_folder, make_case, program_of
from .comparison import SIGNIFICANT, compare
from .known import explain

UNEXPLAINED = "UNEXPLAINED"


def case_numbers(text):
    first, _, last = text.partition("-")
    return range(int(first), int(last or first) + 1)


def parse_arguments():
    parser = argparse.ArgumentParser("parity", description="Compare salign with BLAST+ on generated cases.")
    parser.add_argument("cases", nargs="+", type=case_numbers, help="numbers, or ranges such as 0-499")
    parser.add_argument("--program", action="append", choices=sorted(set(PROGRAMS)), help="only its cases; may repeat")
    parser.add_argument("--flag", help="only cases with this flag, given without its dash")
    parser.add_argument("--cache", type=Path, help="keep BLAST+'s answers in this folder")
    parser.add_argument("--keep", type=Path, help="keep each case's files in this folder, and print its commands")
    parser.add_argument("--show", type=int, default=3, help="differences to print for a case (default: 3)")
    parser.add_argument("--known", action="store_true", help="also print differences that have a known cause")
    parser.add_argument("--extra", action="store_true", help="also print significant rows that only salign has")
    return parser.parse_args()


def chosen_cases(arguments):
    for numbers in arguments.cases:
        for number in numbers:
            if not arguments.program or program_of(number) in arguments.program:
                case = make_case(number)
                if not arguments.flag or f"-{arguments.flag}" in case.flags:
                    yield case


def run_case(case, arguments):
    """The comparison, and the cause of each difference."""
    with tempfile.TemporaryDirectory() as folder:
        comparison = compare(case, Path(folder), arguments.cache)
        return comparison, comparison and explain(case, comparison, Path(folder), arguments.cache)


def keep_case(case, arguments):
    folder = arguments.keep / str(case.number)
    folder.mkdir(parents=True, exist_ok=True)
    variables = [f"{name}={value}" for name, value in case.blast_variables().items()]
    print(" && ".join(shlex.join([*variables, *command]) for command in case.commands(folder, "blast")))
    print(" && ".join(shlex.join(["salign", *command]) for command in case.commands(folder, "salign")))


def print_case(case, lines, most):
    source = "-db" if case.uses_database else "-subject"
    print(f"case {case.number}: {shlex.join([case.program, source, *case.flag_words()])} [{', '.join(case.features)}]")
    for line in lines[:most]:
        print(f"    {line}")
    if len(lines) > most:
        print(f"    and {len(lines) - most} more")
    sys.stdout.flush()


def main():
    arguments = parse_arguments()
    if not blast_folder():
        print(f"skipped: BLAST+ {BLAST_VERSION}x is not on PATH")
        return 0
    totals = defaultdict(Counter)  # by program
    kinds = defaultdict(list)  # the case of each difference, by program, cause and kind
    for case in chosen_cases(arguments):
        if arguments.keep:
            keep_case(case, arguments)
        comparison, causes = run_case(case, arguments)
        if comparison is None:
            totals[case.program].update(failed=1)
            continue
        totals[case.program].update(cases=1, rows=comparison.significant, extra=len(comparison.extra))
        lines = []
        for difference, cause in zip(comparison.differences, causes, strict=True):
            kinds[case.program, cause or UNEXPLAINED, difference.kind].append(case.number)
            if arguments.known or not cause:
                lines.append(f"({cause}) {difference}" if cause else difference)
        if arguments.extra:
            lines += [f"extra: salign {row}" for row in comparison.extra]
        if lines:
            print_case(case, lines, arguments.show)
    for program, total in sorted(totals.items()):
        print(
            f"\n{program}: {total['cases']} cases, {total['rows']} BLAST+ rows at E <= {SIGNIFICANT:g}, "
            f"{total['extra']} that only salign has; BLAST+ failed on {total['failed']} more cases"
        )
        for (owner, cause, kind), numbers in sorted(kinds.items()):
            if owner == program:
                print(f"    {cause}, {kind}: {len(numbers)} rows in {len(set(numbers))} cases")
    return 1 if any(cause == UNEXPLAINED for _, cause, _ in kinds) else 0


sys.exit(main())
