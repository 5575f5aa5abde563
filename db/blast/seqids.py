"""NCBI's Seq-ids: parsing one from the first word of a FASTA title, and the keys that find it."""

import re
from typing import NamedTuple

from ...core.alphabet import PROTEIN, Alphabet
from .ber import Choice, Value

# Kinds of id: their numbers in the CHOICE.
LOCAL, IMPORTED, PIR, SWISS_PROT, PATENT, GENERAL, GI, PDB, PRF = 0, 3, 6, 7, 8, 10, 11, 14, 13
NUMBER_KINDS = {b"bbs": 1, b"bbm": 2, b"gi": GI}
TEXT_KINDS = {b"gb": 4, b"emb": 5, b"pir": PIR, b"sp": SWISS_PROT, b"tr": SWISS_PROT, b"ref": 9, b"dbj": 12}
TEXT_KINDS |= {b"prf": PRF, b"tpg": 15, b"tpe": 16, b"tpd": 17, b"gpp": 18, b"nat": 19}
ORDINAL = b"BL_ORD_ID"  # the id of a sequence whose own id was left in its title

# Which archive has an accession, by its first letter from A to Z, as makeblastdb 2.12 has it. "." is none.
ARCHIVES = dict(zip(b"gedGED", (b"gb", b"emb", b"dbj", b"tpg", b"tpe", b"tpd"), strict=True))
OF_PROTEINS = b"gdeGgDdGDggdggggggegge...."
OF_ONE_LETTER = b"egdddeggggggg....ggggegeee"
OF_WGS = b"gdeGDegedgggggeggggdegggDD"
OF_TWO_LETTERS = {  # by the first letter, and then the second
    b"A": b"gdggggdggedeee.dgggdddgegg",
    b"B": b"ddgdgggggdGGgE.dgDdgggdedg",
    b"C": b"ggggggggddggggggeeeeeggggg",
    b"D": b"dddddddddddddg.ggggggggggg",
    b"E": b"gggggggggggggggggggggggggg",
    b"F": b"geggggggggggeeeeeedddddddd",
    b"G": b"ddgggggg.GGgeegggggggggggg",
    b"H": b"eeeeeeeeeggggggggggDDddddd",
    b"J": b"eeeeeggggggggggggggggggggg",
    b"K": b"gggggggggggggggggggggggggg",
    b"L": b"ddddddddddeeeeeeeeeedddddd",
    b"M": b"dddddggggggggggeeeeggggggg",
    b"O": b"eeeeedddddggggggggggeeeeee",
    b"P": b"ddddd.....................",
}
_VERSION = rb"(?:\.[1-9]\d{0,8})?"
_UNIPROT = re.compile(rb"(?:[OPQ]\d[A-Z\d]{3}\d|[A-NR-Z]\d(?:[A-Z][A-Z\d]{2}\d){1,2})" + _VERSION)
_REFSEQ = re.compile(rb"(?:([A-Z]{2})_(?:\d{6}|\d{8,9})|(NZ)_[A-Z]{2,6}\d{6,})" + _VERSION)
_INSDC = re.compile(rb"([A-Z]{1,6})(\d{5,11})" + _VERSION)
_STRUCTURE = re.compile(rb"([1-9](?=.{0,2}[A-Za-z])[A-Za-z\d]{3})(?:_([A-Za-z\d]{1,4}))?")
PROTEIN_REFSEQ = (b"AP", b"NP", b"WP", b"XP", b"YP")
DNA_REFSEQ = (b"AC", b"NC", b"NG", b"NM", b"NR", b"NS", b"NT", b"NW", b"NZ", b"XM", b"XR")


class SeqId(NamedTuple):
    value: Choice
    label: bytes  # its accession, with any version: its key in version 5. That of a GI is `gi|N`.
    other_labels: tuple[bytes, ...] = ()  # that find it too
    old_keys: tuple[bytes, ...] = ()  # its keys in version 4, in any case

    @property
    def gi(self) -> int:
        """0 if it is of another kind."""
        return self.value.value if self.value.kind == GI and isinstance(self.value.value, int) else 0


def ordinal_id(number: int) -> Choice:
    return Choice(GENERAL, {0: ORDINAL, 1: Choice(0, number)})


def parse_id(word: bytes, alphabet: Alphabet) -> list[SeqId]:
    """The ids in an NCBI-style FASTA id or an accession. Any other word is a local id."""
    parts = (word if b"|" in word else _with_archive(word, alphabet)).split(b"|")
    ids = []
    while len(parts) > 1 and (parsed := _first_id(parts[0].lower(), *[*parts, b"", b""][1:4])):
        ids.append(parsed[0])
        parts = parts[parsed[1] :]
    return ids if ids and not any(parts) else [_local_id(word)]


def _with_archive(word: bytes, alphabet: Alphabet) -> bytes:
    """An accession in the FASTA form. That of the other molecule type is left as it is."""
    upper = word.upper()
    is_protein = alphabet is PROTEIN
    if found := _STRUCTURE.fullmatch(word):
        return b"pdb|%b|%b" % (found[1], found[2] or b"")
    if is_protein and _UNIPROT.fullmatch(upper):
        return b"sp|%b|" % word
    if found := _REFSEQ.fullmatch(upper):
        return word if (found[1] or found[2]) in (DNA_REFSEQ if is_protein else PROTEIN_REFSEQ) else b"ref|%b|" % word
    if found := _INSDC.fullmatch(upper):
        letters, digits = found[1], len(found[2])
        archives = b""
        if is_protein:
            archives = OF_PROTEINS if len(letters) == 3 and digits in (5, 7) else b""
        elif len(letters) == 2 and digits in (6, 8):
            archives = OF_TWO_LETTERS.get(letters[:1], b"")
            letters = letters[1:]
        elif (len(letters), digits) == (1, 5):
            archives = OF_ONE_LETTER
        elif (len(letters) == 4 and 8 <= digits <= 10) or (len(letters) == 6 and digits >= 9):
            archives = OF_WGS
        if archives and (archive := ARCHIVES.get(archives[letters[0] - ord("A")])):
            return b"%b|%b|" % (archive, word)
    return word


def _first_id(prefix: bytes, first: bytes, second: bytes, third: bytes) -> tuple[SeqId, int] | None:
    """And the number of fields that it takes, with its prefix."""
    if prefix in NUMBER_KINDS and re.fullmatch(rb"[1-9]\d{0,17}", first):
        fasta = b"%b|%b" % (prefix, first)
        value = Choice(NUMBER_KINDS[prefix], int(first))
        return SeqId(value, fasta) if prefix == b"gi" else SeqId(value, first, (), (fasta,)), 2
    if prefix == b"lcl" and first:
        return _local_id(first), 2
    if prefix == b"gnl" and first and second:
        label = b"%b:%b" % (first, second)
        keys = (b"gnl|%b|%b" % (first, second), *([] if _is_number(second) else [second]))
        return SeqId(Choice(GENERAL, {0: first, 1: _object_id(second)}), label, (label.upper(),), keys), 3
    if prefix == b"pdb" and first:
        return _structure_id(first, second.strip()), 3
    if prefix in (b"pat", b"pgp") and first and second and _is_number(third):
        value = Choice(PATENT, {0: int(third), 1: {0: first, 1: Choice(int(prefix == b"pgp"), second)}})
        return SeqId(value, b"%b%b_%b" % (first, second, third), (), (b"pat|%b|%b|%b" % (first, second, third),)), 4
    if prefix in TEXT_KINDS and (first or second):
        return _text_id(prefix, first, second), 3
    return None


def _local_id(name: bytes) -> SeqId:
    keys = (b"lcl|" + name, *([] if _is_number(name) else [name]))
    return SeqId(Choice(LOCAL, _object_id(name)), name, (name.upper(),), keys)


def _structure_id(entry: bytes, chain: bytes) -> SeqId:
    fields: dict[int, Value] = {0: entry}
    if len(chain) == 1:
        fields[1] = chain[0]  # the older field, of one letter
    if chain:
        fields[3] = chain
    pair = (entry, chain or b" ")
    keys = (entry, b"%b %b" % pair, b"%b|%b" % pair, b"pdb|%b|%b" % pair)
    return SeqId(Choice(PDB, fields), b"%b_%b" % pair if chain else entry, (entry, entry.upper()), keys)


def _text_id(prefix: bytes, accession: bytes, name: bytes) -> SeqId:
    stem, _, version = accession.rpartition(b".")
    stem, number = (stem, int(version)) if stem and _is_number(version) else (accession, 0)
    release = {b"sp": b"reviewed", b"tr": b"unreviewed"}.get(prefix, b"")
    fields: list[Value] = [name, stem, release, number]
    value = Choice(TEXT_KINDS[prefix], {index: field for index, field in enumerate(fields) if field})
    keys = tuple(filter(None, (accession, stem, name)))
    if value.kind in (PIR, PRF):
        return SeqId(value, b"%b|%b|%b" % (prefix, accession, name), (), keys)
    return SeqId(value, accession or name, (stem or name,), keys)


def _is_number(text: bytes) -> bool:
    return text.isdigit() and not text.startswith(b"0") and len(text) <= 10 and int(text) < 1 << 31


def _object_id(text: bytes) -> Choice:
    return Choice(0, int(text)) if _is_number(text) else Choice(1, text)


def labels_sought(name: bytes) -> list[bytes]:
    """What a user's id may stand for, the likeliest first. Only a structure's chain must be in its own case."""
    if name.isdigit():
        return [b"gi|" + name, name]
    ids = parse_id(name, PROTEIN) if b"|" in name else []
    labels = [seq_id.label for seq_id in sorted(ids, key=lambda seq_id: bool(seq_id.gi))] or [name]
    if structure := _STRUCTURE.fullmatch(labels[0]):
        return [*labels, structure[1].upper() + labels[0][4:]]
    return [*labels, labels[0].upper()]


def labels_of(word: bytes, alphabet: Alphabet) -> set[bytes]:
    """All that find a sequence with this FASTA id."""
    return {label for seq_id in parse_id(word, alphabet) for label in (seq_id.label, *seq_id.other_labels)}


def old_keys_sought(label: bytes) -> list[bytes]:
    """The keys of version 4 that may lead to a sequence with this label."""
    keys = [label, b"lcl|" + label, label.rpartition(b"||")[2], b"gnl|" + label.replace(b":", b"|", 1)]
    if structure := _STRUCTURE.fullmatch(label):
        keys.append(b"%b|%b" % (structure[1], structure[2] or b""))
    if patent := re.fullmatch(rb"([A-Z]{2})(\w+)_(\d+)", label):
        keys.append(patent.expand(rb"pat|\1|\2|\3"))
    return list(dict.fromkeys(key.lower() for key in keys))


def chain_of(label: bytes) -> bytes:
    """Empty unless it names a chain of a structure."""
    structure = _STRUCTURE.fullmatch(label)
    return (structure and structure[2]) or b""
