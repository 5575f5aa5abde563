"""The ids in a database that was built with -parse_seqids, spelled as BLAST+ prints them."""

from ...core.text import decode
from ...db.blast import headers
from ...db.blast.headers import GENERAL, GI, LOCAL, ORDINAL, PDB, TEXT_KINDS, Choice, fields_of, items_of, text_of
from ..report.base import SeqId

_PREFIXES = {kind: name for name, kind in reversed(TEXT_KINDS.items())}


def stored_ids(header: bytes) -> list[Choice]:
    """Those of the first definition line; none if the id was left in the title."""
    line = fields_of(items_of(headers.decode_value(header, 0)[0])[0])
    ids = [seq_id for seq_id in items_of(line.get(1, [])) if isinstance(seq_id, Choice)]
    return [seq_id for seq_id in ids if seq_id.kind != GENERAL or text_of(fields_of(seq_id.value)[0]) != ORDINAL]


def spelled(seq_id: Choice) -> str:
    """In the FASTA form, such as ref|NP_000001.1|."""
    name = headers.accession(seq_id)
    if seq_id.kind in _PREFIXES:
        fields = fields_of(seq_id.value)
        prefix = b"tr" if fields.get(2) == b"unreviewed" else _PREFIXES[seq_id.kind]
        name = b"|".join([prefix, name, text_of(fields.get(0, b""))]) if fields.get(1) else name
    elif seq_id.kind == GENERAL:
        name = b"gnl|" + name.replace(b":", b"|", 1)
    elif seq_id.kind == PDB:
        name = b"pdb|%b|%b" % name.partition(b"_")[::2]
    return decode(b"lcl|" + name if seq_id.kind == LOCAL else name)


def seqid(ids: list[Choice], name: str) -> SeqId | None:
    """`name` is the id that the database's reader gives: the accession with its version."""
    if not ids:
        return None
    versioned = any(seq_id.kind in _PREFIXES and fields_of(seq_id.value).get(3) for seq_id in ids)
    gi = next((str(seq_id.value) for seq_id in ids if seq_id.kind == GI), "0")
    return SeqId("|".join(map(spelled, ids)).removeprefix("lcl|"), name.rpartition(".")[0] if versioned else name, gi)
