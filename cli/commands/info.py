"""salign info"""

import os
from typing import Any

import click

from ...core.errors import DataError


@click.command(short_help="Describe a database, or check it.")
@click.argument("path", metavar="DB")
@click.option("--verify", is_flag=True, help="Read the whole file and check every byte.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
def command(path: str, verify: bool, as_json: bool) -> None:
    """Describe a database that salign makedb built.

    \b
    Example:
      salign info proteins.db --verify
    """
    import json

    from ...db.container import is_database
    from ...db.stored import StoredDatabase

    if os.access(path, os.R_OK) and not is_database(path):
        raise DataError(f"{path} is not a salign database; salign makedb builds one")
    database = StoredDatabase(path)
    if verify:
        database.verify()
    facts: dict[str, Any] = {
        "title": database.title,
        "type": database.alphabet.name,
        "sequences": sum(entry.sequences for entry in database.entries),
        "letters": sum(entry.letters for entry in database.entries),
        "longest": max(entry.longest for entry in database.entries),
        "volumes": len(database.entries),
        "bytes": database.file.status.st_size,
        "format": database.file.version,
        "indexes": [
            {"seed": seed.pattern, "stride": seed.stride, "max_occurrences": seed.cap or None}
            for seed in database.seeds
        ],
        "verified": verify,
    }
    click.echo(json.dumps(facts, indent=2) if as_json else _table(facts))


def _table(facts: dict[str, Any]) -> str:
    rows = [(name, value) for name, value in facts.items() if name not in ("indexes", "verified")]
    rows += [("index", _index(**index)) for index in facts["indexes"]] or [("index", "none")]
    rows += [("verified", "every checksum agrees")] * facts["verified"]
    return "\n".join(f"{name.capitalize():<11}{value:{',' * isinstance(value, int)}}" for name, value in rows)


def _index(seed: str, stride: int, max_occurrences: int | None) -> str:
    parts = [f"seed {seed}" if "0" in seed else f"words of {len(seed)}"]
    parts += [f"stride {stride}"] * (stride > 1)
    parts += [f"at most {max_occurrences:,} occurrences"] if max_occurrences else []
    return ", ".join(parts)
