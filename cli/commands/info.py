"""salign info"""

import os
from typing import TYPE_CHECKING, Any

import click

from ...core.errors import DataError

if TYPE_CHECKING:
    from ...db.blast.database import BlastDatabase


@click.command(short_help="Describe a database, or check it.")
@click.argument("path", metavar="DB")
@click.option("--verify", is_flag=True, help="Read the whole file and check every byte.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
def command(path: str, verify: bool, as_json: bool) -> None:
    """Describe a database that salign makedb built, or a BLAST database.

    \b
    Example:
      salign info proteins.db --verify
    """
    import json

    from ...db.container import is_database
    from ...db.reading.sequences import blast_database_named

    if blast := None if is_database(path) else blast_database_named(path, None):
        facts = _of_blast_database(blast, verify)
    elif os.access(path, os.R_OK) and not is_database(path):
        raise DataError(f"{path} is not a salign database; salign makedb builds one")
    else:
        facts = _of_stored_database(path, verify)
    click.echo(json.dumps(facts, indent=2) if as_json else _table(facts))


def _of_blast_database(database: "BlastDatabase", verify: bool) -> dict[str, Any]:
    from ...core.text import BLOCK
    from ...db.blast.in_place import volumes_in_place
    from ...db.layout import LETTER_BYTES, VOLUME_LETTERS

    for _ in database.batches(BLOCK) if verify else ():  # it has no checksums, but decoding finds much damage
        pass
    volumes = volumes_in_place(database, 0, LETTER_BYTES * VOLUME_LETTERS)
    patterns = dict.fromkeys(index.pattern for volume in volumes for index in volume.indexes)
    return {
        "title": database.title,
        "type": database.alphabet.name,
        "sequences": database.sequences,
        "letters": database.letters,
        "longest": max(volume.longest for volume in database.volumes),
        "volumes": len(database.volumes),
        "bytes": sum(file.stat().st_size for file in set(database.all_files()) if file.is_file()),
        "format": f"BLAST {database.volumes[0].version}",
        "indexes": [{"seed": pattern, "stride": 1, "max_occurrences": None} for pattern in patterns],
        "verified": verify,
    }


def _of_stored_database(path: str, verify: bool) -> dict[str, Any]:
    from ...db.stored import StoredDatabase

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
    if database.taxonomy_sections:
        facts["taxa"] = len(database.taxonomy_tables().nodes)
    return facts


def _table(facts: dict[str, Any]) -> str:
    rows = [(name, value) for name, value in facts.items() if name not in ("indexes", "verified")]
    rows += [("index", _index(**index)) for index in facts["indexes"]] or [("index", "none")]
    rows += [
        ("verified", "every checksum agrees" if isinstance(facts["format"], int) else "every entry decodes")
    ] * facts["verified"]
    return "\n".join(f"{name.capitalize():<11}{value:{',' * isinstance(value, int)}}" for name, value in rows)


def _index(seed: str, stride: int, max_occurrences: int | None) -> str:
    parts = [f"seed {seed}" if "0" in seed else f"words of {len(seed)}"]
    parts += [f"stride {stride}"] * (stride > 1)
    parts += [f"at most {max_occurrences:,} occurrences"] if max_occurrences else []
    return ", ".join(parts)
