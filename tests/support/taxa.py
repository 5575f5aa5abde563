"""A small taxonomy, in each of NCBI's forms. Its taxids and names are real, but most inner taxa are left out."""

import sqlite3
import struct
from contextlib import closing

# taxid: parent, rank, scientific name, common name, BLAST name
TAXA = {
    1: (1, "no rank", "root", "", ""),
    131567: (1, "cellular root", "cellular organisms", "", ""),
    2: (131567, "domain", "Bacteria", "eubacteria", "bacteria"),
    543: (2, "family", "Enterobacteriaceae", "", "enterobacteria"),
    561: (543, "genus", "Escherichia", "", ""),
    562: (561, "species", "Escherichia coli", "E. coli", ""),
    83333: (562, "strain", "Escherichia coli K-12", "", ""),
    28901: (543, "species", "Salmonella enterica", "", ""),
    2759: (131567, "domain", "Eukaryota", "eukaryotes", "eukaryotes"),
    629395: (2759, "genus", "Bacteria", "", "walking sticks"),
    40674: (2759, "class", "Mammalia", "mammals", "mammals"),
    9606: (40674, "species", "Homo sapiens", "human", "primates"),
    10090: (40674, "species", "Mus musculus", "house mouse", "rodents"),
    10239: (1, "acellular root", "Viruses", "", "viruses"),
    10710: (10239, "species", "Lambdavirus lambda", "", ""),
}
MERGED = {662101: 562}
SPECIES = [562, 83333, 28901, 9606, 10090, 10710]
SUPERKINGDOMS = (2, 2759, 10239)


def ancestors(taxid):
    """From itself up to the root."""
    return [taxid] if taxid == 1 else [taxid, *ancestors(TAXA[taxid][0])]


def write_taxdump(folder):
    def write(name, rows):
        (folder / name).write_text("".join("\t|\t".join(map(str, row)) + "\t|\n" for row in rows))

    classes = ("scientific name", "genbank common name", "blast name")
    names = [
        (taxid, name, "", kind) for taxid, row in TAXA.items() for name, kind in zip(row[2:], classes, strict=True)
    ]
    folder.mkdir(exist_ok=True)
    write("nodes.dmp", [(taxid, parent, rank, "", 0) for taxid, (parent, rank, *_) in TAXA.items()])
    write("names.dmp", [(9606, "Homo sapiens Linnaeus, 1758", "", "authority"), *(row for row in names if row[1])])
    write("merged.dmp", MERGED.items())
    return folder


def write_taxdb(folder):
    index = struct.pack(">6I", 0x8739, len(TAXA), 0, 0, 0, 0)
    records = b""
    for taxid, (_, _, scientific, common, _) in sorted(TAXA.items()):
        blast_name = next((TAXA[each][4] for each in ancestors(taxid) if TAXA[each][4]), "-")
        superkingdom = next((TAXA[each][2] for each in ancestors(taxid) if each in SUPERKINGDOMS), "-")
        index += struct.pack(">2I", taxid, len(records))
        records += "\t".join([scientific, common or scientific, blast_name, superkingdom]).encode()
    (folder / "taxdb.bti").write_bytes(index)
    (folder / "taxdb.btd").write_bytes(records)


def write_taxonomy4blast(folder):
    with closing(sqlite3.connect(folder / "taxonomy4blast.sqlite3")) as connection, connection:
        connection.execute("CREATE TABLE TaxidInfo (taxid INTEGER PRIMARY KEY, parent INTEGER)")
        connection.executemany("INSERT INTO TaxidInfo VALUES (?, ?)", [(taxid, row[0]) for taxid, row in TAXA.items()])
