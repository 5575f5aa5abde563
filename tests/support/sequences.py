"""Seeded random sequences, as strings. `rng` is a `random.Random`."""

from Bio import SeqIO
from Bio.Data.CodonTable import standard_dna_table

BASES = "ACGT"
RESIDUES = "ARNDCQEGHILKMFPSTWYV"
# Robinson and Robinson's frequencies of RESIDUES, per thousand
BACKGROUND = (78, 51, 45, 54, 19, 43, 63, 74, 22, 51, 90, 57, 22, 39, 52, 71, 58, 13, 32, 64)
SIMILAR_RESIDUES = ("ILVM", "FYW", "KRQ", "DEN", "STA", "GAS", "HNY", "CAV", "PAS")
CODONS = {
    residue: sorted(codon for codon, coded in standard_dna_table.forward_table.items() if coded == residue)
    for residue in RESIDUES
} | {"*": sorted(standard_dna_table.stop_codons)}
COMPLEMENTS = str.maketrans("ACGTRYKMBDHVacgtrykmbdhv", "TGCAYRMKVHDBtgcayrmkvhdb")


def random_sequence(rng, length, letters=BASES):
    return "".join(rng.choices(letters, BACKGROUND if letters == RESIDUES else None, k=length))


def mutate(rng, sequence, substitutions, indels=0.0, letters=BASES, longest_indel=6):
    """A copy with these shares of its positions changed. As in homologues, many changed residues stay similar."""
    copy = []
    position = 0
    while position < len(sequence):
        draw = rng.random()
        if draw < indels / 2:
            position += rng.randint(1, longest_indel)
        elif draw < indels:
            copy.append(random_sequence(rng, rng.randint(1, longest_indel), letters))
        else:
            letter = sequence[position]
            copy.append(_substitute(rng, letter, letters) if draw < indels + substitutions else letter)
            position += 1
    return "".join(copy) or sequence


def _substitute(rng, letter, letters):
    if letters == RESIDUES and rng.random() < 0.5:
        letters = next((group for group in SIMILAR_RESIDUES if letter in group), letters)
    return rng.choice(letters.replace(letter, ""))


def reverse_complement(bases):
    return bases.translate(COMPLEMENTS)[::-1]


def back_translate(rng, protein):
    """DNA that codes for the protein, with NNN for a letter that has no codon."""
    return "".join(rng.choice(CODONS.get(residue, ["NNN"])) for residue in protein)


def fasta_text(sequences):
    """From a dict of titles and sequences."""
    return "".join(f">{title}\n{sequence}\n" for title, sequence in sequences.items())


def write_fasta(path, sequences):
    path.write_text(fasta_text(sequences), encoding="utf-8")
    return path


def read_fasta(path):
    """A dict of ids and sequences."""
    return {record.id: str(record.seq) for record in SeqIO.parse(path, "fasta")}
