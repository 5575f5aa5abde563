"""What a subject's title tells a reader: its organism, and where its record is on the web."""

import re

_UNIPROT = r"[OPQ]\d[A-Z\d]{3}\d|[A-NR-Z]\d(?:[A-Z][A-Z\d]{2}\d){1,2}"
_REFSEQ = r"(?:A[CP]|N[CGMPRTWZ]|X[MPR]|[YW]P)_[A-Z]{0,6}\d{6,}(?:\.\d+)?"
_GENBANK = r"[A-Z]{1,6}\d{5,}\.\d+"  # without its version, many a local name would pass for one
_TAGGED = r"(?:^|\|)(?:ref|gb|emb|dbj|tpg|tpe|tpd)\|([A-Z][\w.]+)"
# UniProt's, UniRef's, NCBI's for submissions, and NCBI's for proteins, whose genus may itself be in brackets.
_ORGANISMS = (
    r" OS=(.+?)(?: (?:OX|GN|PE|SV)=.*)?$",
    r" n=\d+ Tax=(.+?)(?: (?:TaxID|RepID)=.*)?$",
    r" \[organism=([^\]]+)\]",
    r" \[((?:\[\w+\]|[A-Za-z'])[^\[\]=]* [^\[\]=]+|[A-Z][a-z]{4,})\]\.?$",
)


def split_organism(description: str) -> tuple[str, str]:
    """The description without it, and the organism or nothing."""
    for pattern in _ORGANISMS:
        if found := re.search(pattern, " " + description):
            return (found.string[: found.start()] + found.string[found.end() :]).strip(), found[1]
    return description, ""


def web_record(name: str, is_protein: bool) -> tuple[str, str] | None:
    """The site's name and the address, if the id holds an accession."""
    if is_protein:
        if found := re.fullmatch(rf"(?:(?:sp|tr)\|)?({_UNIPROT})(?:[-.]\d+)?(?:\|\w*)?", name):
            return "UniProt", f"https://www.uniprot.org/uniprotkb/{found[1]}/entry"
        if re.fullmatch(r"UniRef(?:50|90|100)_[A-Z\d-]+", name):
            return "UniProt", f"https://www.uniprot.org/uniref/{name}"
    if found := re.fullmatch(f"({_REFSEQ}|{_GENBANK})", name, re.ASCII) or re.search(_TAGGED, name, re.ASCII):
        return "NCBI", f"https://www.ncbi.nlm.nih.gov/{'protein' if is_protein else 'nuccore'}/{found[1]}"
    return None
