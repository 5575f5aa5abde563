import random

import numpy as np
import pytest
from Bio.Seq import reverse_complement
from support.frameshifts import CODON_OF, plain_extension, rescore

from salign.core.alphabet import DNA, PROTEIN
from salign.core.jit.kernel import kernel
from salign.db.database import database_from_records
from salign.db.record import SequenceRecord
from salign.db.sequence_batch import batch_of
from salign.engine.align.damaged_codons import genetic_code
from salign.engine.align.frameshift import extend_across_frames, frameshift_costs, read_damaged_codons
from salign.engine.common.columns import Letters, aligned_text, count_columns, lettering_of
from salign.engine.common.hsp import row_buffers
from salign.engine.common.results import Results, Scoring
from salign.engine.search.frameshift.rows import ProteinAndDna, set_ends, window_around
from salign.stats.matrices.substitution import load_matrix
from salign.stats.scoring import Scheme


def damaged(dna, rng, rate):
    def change(base):
        return rng.choice(["", "", base + rng.choice("ACGT"), rng.choice("ACGTN"), base + "GCA" * rng.randint(1, 6)])

    return "".join(change(base) if rng.random() < rate else base for base in dna)


@kernel
def _extend(pair, residue, base, code, costs, out):
    window = window_around(pair, residue, base, code)
    extension = extend_across_frames(pair.protein, residue, window, base - window.start, costs, out.cigars)
    read_damaged_codons(out.cigars[:], extension, pair.protein, window, code, costs)
    row = out.rows.append_record()
    set_ends(row, extension, window.start, len(pair.dna), costs.protein_is_query)
    row.score = extension.score
    row.cigar_end = len(out.cigars)


def aligned(protein, dna, residue, base, costs, protein_is_query=False):
    """The row, after checking it against its own text."""
    gap_open, gap_extend, cost, drop = costs
    scheme, code = Scheme(load_matrix("BLOSUM62"), gap_open, gap_extend), genetic_code(1)
    pair, out = ProteinAndDna(PROTEIN.encode(protein), DNA.encode(dna)), row_buffers()
    _extend(pair, residue, base, code, frameshift_costs(scheme, code, cost, drop, protein_is_query), out)
    rows, cigars, _ = out.take()
    sides = [SequenceRecord("protein", pair.protein, PROTEIN), SequenceRecord("dna", pair.dna, DNA)]
    query, subject = sides if protein_is_query else sides[::-1]
    scorings = (Scoring(scheme, query_code=int(not protein_is_query), subject_code=int(protein_is_query)),)
    letters = (Letters(side.letters, np.zeros(1, np.int64)) for side in (query, subject))
    count_columns(rows, cigars, *letters, lettering_of(scorings))
    results = Results(batch_of([query]), database_from_records([subject]), rows, cigars, scorings)
    (row,), (query, _, subject) = rows, aligned_text(results).lines(0)
    own, other = ("subject", "query") if protein_is_query else ("query", "subject")
    translated, residues = (subject, query) if protein_is_query else (query, subject)
    bases = dna[row[f"{own}_start"] : row[f"{own}_end"]]
    assert residues.replace("-", "") == protein[row[f"{other}_start"] : row[f"{other}_end"]]
    assert rescore(translated, residues, reverse_complement(bases) if base < 0 else bases, *costs[:3]) == row["score"]
    return row, translated


def test_extension_equals_a_plain_recurrence(each_width):
    rng = random.Random(5)
    for _ in range(25):
        protein = "".join(rng.choices(list(CODON_OF), k=rng.randint(1, 70)))
        residue = rng.randrange(len(protein))
        halves = protein[:residue], protein[residue:]
        genes = ["".join(map(CODON_OF.get, half)) for half in halves]
        left, right = (damaged(gene[:30] + gene[30 + rng.choice([0, 9]) :], rng, 0.05) for gene in genes)
        costs = rng.choice([(11, 1, 15, 65), (11, 1, 15, 20), (0, 4, 3, 30), (5, 2, 8, 1000)])
        expected = plain_extension(halves[0], left, True, *costs) + plain_extension(halves[1], right, False, *costs)
        assert aligned(protein, left + right, residue, len(left), costs)[0]["score"] == expected
        mirrored = aligned(protein, reverse_complement(left + right), residue, -len(right), costs, True)
        assert mirrored[0]["score"] == expected


@pytest.mark.parametrize(("codon", "mark"), [("ATGG", "\\"), ("TCGG", "\\"), ("TG", "/"), ("GG", "/"), ("TGG", "")])
def test_shifts_between_codons_and_within_one(codon, mark):
    row, translated = aligned("HCHCHWCHCHC", "CATTGTCATTGTCAC" + codon + "TGTCATTGTCATTGT", 1, 3, (11, 1, 15, 65))
    assert (translated.replace(mark, ""), len(translated)) == ("HCHCHWCHCHC", 11 + len(mark))
    assert row["score"] == 5 * 8 + 5 * 9 + 11 - 15 * (len(codon) != 3)


def test_an_alignment_larger_than_the_matrix_comes_out_whole():
    rng = random.Random(6)
    protein = "".join(rng.choices(list(CODON_OF), k=40_000))
    gene = "".join(map(CODON_OF.get, protein))
    dna = "".join(gene[at : at + 999] for at in range(0, len(gene), 1000))
    row, translated = aligned(protein, dna, 0, 0, (11, 1, 15, 65))
    assert (row["subject_start"], row["subject_end"], translated.count("/")) == (0, len(protein) - 1, 119)
