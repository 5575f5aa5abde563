"""`--mode spliced` for a protein against DNA: the whole DP matrix of each strand, and a row for the better."""

import numpy as np

from ...core.arrays import I64, Records
from ...core.jit.buffers import Buffer
from ...db.sequence_batch import SequenceBatch
from ..align.splice_model import check_score_range, splice_model
from ..align.spliced import BAND_UNIT, Band
from ..align.spliced_traceback import SLAB_CELLS, SplicedPath, SplicedTask, align_spliced
from ..common.exons import add_spliced_row
from ..common.hsp import Alignments, row_buffers
from ..common.whole_input import WholeInput
from .method import PairMethod


class ProteinToDna:
    def __init__(self, method: PairMethod, subjects: WholeInput) -> None:
        options = method.options
        costs = options.frameshift, options.splice_cost, options.intron_cost
        self.model = splice_model(method.scheme, method.genetic_code, *costs)
        self.strands = method.strands
        self.subjects = subjects

    def align(self, queries: SequenceBatch, pairs: Records) -> Alignments:
        """The rows' columns are not counted."""
        written = row_buffers()
        aligned = []
        for number, (query, subject) in enumerate(pairs.tolist()):
            path, cigar = max(self._on_each_strand(queries, query, subject), key=lambda found: found[0].score)
            if len(cigar):
                add_spliced_row(path, cigar, self.subjects.sizes[subject], self.model.step, written)
                aligned.append(number)
        rows, cigars, _ = written.take()
        rows["query"], rows["subject"] = pairs["query"][aligned], pairs["subject"][aligned]
        rows["bits"] = rows["evalue"] = np.nan
        return Alignments(rows, cigars, {"total": rows["score"].copy()})

    def _on_each_strand(self, queries: SequenceBatch, query: int, subject: int) -> list[tuple[SplicedPath, I64]]:
        protein = queries.record(query)
        check_score_range(self.model, protein.id, len(protein))
        dna = self.subjects.residues[self.subjects.starts[subject] : self.subjects.ends[subject]]
        zeros = np.zeros(len(dna) + 1, np.int32)
        everything = Band(zeros, zeros + np.int32(len(protein) + -len(protein) % BAND_UNIT), zeros)
        found = []
        for strand in self.strands:
            cigar = Buffer(np.int64)
            task = SplicedTask(protein.letters, dna, 0 if strand > 0 else -len(dna), everything, 0, SLAB_CELLS)
            found.append((align_spliced(task, self.model, cigar), cigar.take()))
        return found
