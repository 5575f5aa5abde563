"""Tables, alignments, binary formats and typed sequences; and text that must not pass for sequence."""

import gzip
import struct
import warnings

import pytest
from Bio.Align import MultipleSeqAlignment
from Bio.Seq import Seq
from Bio.SeqFeature import SeqFeature, SimpleLocation
from Bio.SeqRecord import SeqRecord
from Bio.SeqUtils import seq3

from salign.core.alphabet import DNA, PROTEIN
from salign.core.errors import DataError, SalignWarning
from salign.db.reading.alignments import aligned_rows
from salign.db.reading.sequences import SequenceReader

pytestmark = pytest.mark.filterwarnings("error::salign.core.errors.SalignWarning")

FORWARD, REVERSE = "AGAGTTTGATCMTGGCTCAG", "TACGGYTACCTTGTTACGACTT"
PRIMERS = [("27F", FORWARD), ("1492R", REVERSE)]
L23 = "MSQERLLSVLRAPHISEKATNNAEKSNTVVLKVALDANKAEIAAAVAQLFEVKVDSVRTVVVKGKTKRRGNKMGRRSDWKKAYVTLAEGQNLDFVDSAE"


@pytest.fixture
def read(tmp_path):
    """The records of a file with this content, which are the same however it is cut into blocks."""

    def read_content(content, name="input", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        readers = [SequenceReader([path], batch_bytes=size, **options) for size in (1 << 20, 30)]
        whole, cut = ([(r.title, r.alphabet.decode(r.letters)) for r in reader.records()] for reader in readers)
        assert whole == cut
        return whole

    return read_content


def codons(letters):
    return " ".join(letters[at : at + 3] for at in range(0, len(letters), 3))


TABLES = {
    "tabs": "27F\t{f}\r\n1492R\t{r}\r\n",
    "commas and a heading": "Name,Sequence (5'-3')\n27F,{f}\n1492R,{r}",
    "semicolons, quotes and empty rows": '"name";"seq"\n"27F";"{f}"\n;\n\n"1492R";"{r}"\n;\n',
    "a title and more columns": "My order,,,\n\nWell,Tm,Oligo name,Oligo\nA1,55.2,27F,{f}\nA2,57,1492R,{r}\n",
    "sequence first": "{f}\t27F\n{r}\t1492R\n",
    "spaces": "27F {f}\n1492R   {r} \n",
    "colons and ends": "27F: 5'-{f}-3'\n1492R: 5′ – {r} – 3′\n",
    "codons": f"27F\t{codons(FORWARD)}\n1492R\t{codons(REVERSE).lower()}\n",
    "comments": "#name\tsequence\n27F\t{f}\n# the reverse\n1492R\t{r}\n",
    "joined files": "id,sequence\n27F,{f}\nid,sequence\n1492R,{r}\n",
    "a wrapped cell": f'27F,"{FORWARD[:9]}\n{FORWARD[9:]}"\n1492R,{REVERSE}\n',
    "Markdown": "| Name | Sequence |\n|---|---|\n| 27F | {f} |\n| 1492R | {r} |\n",
}


@pytest.mark.parametrize("form", TABLES)
def test_tables_of_primers(read, form):
    assert read(TABLES[form].format(f=FORWARD, r=REVERSE)) == PRIMERS


def test_a_table_of_one_row(read):
    assert read(f"27F\t{FORWARD}") == PRIMERS[:1]


def test_a_row_with_two_primers_gives_two_records(read):
    table = f"Gene,Forward (5'-3'),Reverse (5'-3'),Size\n16S rRNA,{FORWARD},{REVERSE},1500\n"
    assert read(table) == [("16S_rRNA_Forward", FORWARD), ("16S_rRNA_Reverse", REVERSE)]


def test_tables_of_proteins(read):
    uniprot = f"Entry\tGene Names\tProtein names\tSequence\nP44361\tRPLW\tProtein uL23\t{L23}\n"
    assert read(uniprot) == [("P44361 Protein uL23", L23)]
    assert read("GENE,PEPTIDE\nGAPDH,SIINFEKL\nACTB,MKL\n") == [("GAPDH", "SIINFEKL"), ("ACTB", "MKL")]
    assert read(f"1\t{L23}\n2\t{L23[:50]}\n") == [("1", L23), ("2", L23[:50])]


def test_words_in_capitals_are_not_silently_peptides(read):
    with pytest.warns(SalignWarning, match="column 2 is read as peptides"):
        read("sample\tstatus\nS1\tINFECTED\nS2\tHEALTHY\n")


def test_titles_in_a_table(read, tmp_path):
    assert read(f"P1 ribosomal protein of a bacterium\t{L23}") == [("P1 ribosomal protein of a bacterium", L23)]
    (tmp_path / "marked").write_text(f">27F\t{FORWARD}\n>1492R\t{REVERSE}\n")
    assert [record.id for record in SequenceReader([tmp_path / "marked"]).records()] == ["27F", "1492R"]


def test_a_numbered_sequence_is_no_table(read):
    ruled = f"   10   20   30\n{L23[:10]} {L23[10:20]} {L23[20:30]}\n   40\n{L23[30:40]}"
    assert read(ruled) == [("sequence_1", L23[:40])]
    assert read("ORIGIN\n   1 acgtacgtac ggcc\n//\n") == [("sequence_1", "ACGTACGTACGGCC")]
    assert read(f"1\t{L23[:60]}\n61\t{L23[60:]}\n") == read(f"{L23[:60]} 60\n{L23[60:]} 99\n") == [("sequence_1", L23)]


def test_one_sequence_on_each_line(read):
    with pytest.warns(SalignWarning, match="each line is read as a sequence"):
        assert read(f"Primer\n{FORWARD}\n\n{REVERSE}\n") == [("sequence_1", FORWARD), ("sequence_2", REVERSE)]
    assert read(f"{L23[:60]}\n{L23[60:]}\n") == [("sequence_1", L23)]
    with pytest.warns(SalignWarning, match="its lines are read as one sequence"):
        assert read(f"{L23[:30]}\n{L23[30:]}\n") == [("sequence_1", L23)]


def test_ends_and_inosine(read):
    assert read(">p\n5'-GGIGGIGTIGGIAARACIAC-3'\n>q\n5’ACGT3’\n") == [("p", "GGNGGNGTNGGNAARACNAC"), ("q", "ACGT")]
    assert read(f"5'-{FORWARD}-3'") == [("sequence_1", FORWARD)]
    assert SequenceReader(["seq:GAIIG"]).alphabet is PROTEIN


@pytest.mark.parametrize("separator", ["", " ", "-"])
def test_three_letter_code(read, separator):
    lines = [separator.join(map(seq3, part)) for part in (L23[:16], L23[16:-1], L23[-1])]
    assert read("\n".join([">a", *lines])) == [("a", L23)]
    assert read(separator.join(map(seq3, L23))) == [("sequence_1", L23)]
    assert read(">a\nALAALAMET") == [("a", "ALAALAMET")]


def test_pir(read):
    pir = f">P1;RL23\nribosomal protein\n{L23[:60]}\n{L23[60:]}*\nC;Species: none\n>P1;B\n\nMK-/LE*\n"
    assert read(pir) == [("RL23 ribosomal protein", L23), ("B", "MKLE")]
    assert read(f">P1;x\n{L23[:60]}\n{L23[60:]}\n>P1;y\nMKL\n") == [("P1;x", L23), ("P1;y", "MKL")]


ROWS = [("first", L23[:40] + "--" + L23[40:]), ("second", "-" + L23[1:40] + "WW" + L23[40:])]


@pytest.mark.parametrize("kind", ["clustal", "stockholm", "phylip", "phylip-relaxed", "nexus", "fasta"])
def test_alignments(read, tmp_path, kind):
    records = [SeqRecord(Seq(row), name, name, name, annotations={"molecule_type": "protein"}) for name, row in ROWS]
    text = format(MultipleSeqAlignment(records), kind)
    assert read(text.replace("\n", "\r\n")) == [(name, row.replace("-", "")) for name, row in ROWS]
    assert aligned_rows((tmp_path / "input").read_text(), "input") == ROWS


def test_an_alignment_saved_with_a_terminals_colours(read):
    text = "\x1b[1mCLUSTAL W\x1b[0m\n\nfirst   \x1b[31mMKL\x1b[0mV-A\nsecond  \x1b[31mMKL\x1b[0mIWA\n"
    assert read(text) == [("first", "MKLVA"), ("second", "MKLIWA")]


def test_phylip_names_that_touch_their_letters(read):
    assert read("2 8\nHomo sapieACGTAC-T\nPan_trogloACGTAC?T\n") == [
        ("Homo_sapie", "ACGTACT"),
        ("Pan_troglo", "ACGTACNT"),
    ]


def test_a3m_without_its_secondary_structure(read, tmp_path):
    assert read(">ss_pred\nCCHHE\n>ss_conf\n99887\n>a\nMKLEF\n>b\nM-LppEF\n") == [("a", "MKLEF"), ("b", "MLPPEF")]
    assert aligned_rows((tmp_path / "input").read_text(), "input") == [("a", "MKLEF"), ("b", "M-LppEF")]


def test_gff3_of_any_size(read):
    features = "c\tx\tCDS\t1\t60\t.\t+\t0\tID=a;product=hypothetical protein\n" * 1500
    assert read(f"##gff-version 3\n{features}##FASTA\n>c\n{FORWARD}\n") == [("c", FORWARD)]


def two_bit():
    """UCSC's layout: ACGTNNacgt, with a run of N and a masked run."""
    record = struct.pack("<8I", 10, 1, 4, 2, 1, 6, 4, 0) + bytes([0b10011100, 0b00001001, 0b11000000])
    return struct.pack("<4IB4sI", 0x1A412743, 0, 1, 0, 4, b"chr1", 25) + record


def trace():
    """ABIF: a header, the data, and a directory of tagged entries."""
    entry = struct.Struct(">4sIHHIIII")
    calls, qualities, sample = b"ACGTNACGT", bytes([40] * 9), b"\x07clone 7"
    entries = entry.pack(b"PBAS", 2, 2, 1, 9, 9, 34, 0) + entry.pack(b"PCON", 2, 2, 1, 9, 9, 43, 0)
    entries += entry.pack(b"SMPL", 1, 18, 1, 8, 8, 52, 0)
    return b"ABIF\0\x65" + entry.pack(b"tdir", 1, 1023, 28, 3, 84, 60, 0) + calls + qualities + sample + entries


def test_binary_formats(read):
    snapgene = struct.pack(">BI8s3H", 9, 14, b"SnapGene", 1, 15, 19) + struct.pack(">BIB", 0, 9, 1) + b"acgtGGCC"
    assert read(two_bit()) == read(gzip.compress(two_bit())) == [("chr1", "ACGTNNACGT")]
    assert read(trace()) == [("clone_7", "ACGTNACGT")]
    assert read(snapgene, "pUC 19.dna") == [("pUC_19", "ACGTGGCC")]
    for whole in (two_bit(), trace(), snapgene):
        with pytest.raises(DataError, match="file is damaged"):
            read(whole[:-7])


@pytest.mark.parametrize("kind", ["genbank", "embl"])
def test_proteins_of_coding_sequences(read, kind):
    bases = "CC" + "GTGAAATGGTAA" + "GG" + str(Seq("ATGGAA" + "GTAG" + "TTTTAA").reverse_complement())
    spliced = SimpleLocation(26, 32, -1) + SimpleLocation(16, 22, -1)
    features = [
        SeqFeature(SimpleLocation(0, 32), "source", qualifiers={"organism": "Escherichia coli"}),
        SeqFeature(SimpleLocation(0, 9), "CDS", qualifiers={"protein_id": "P.1", "product": "a/b", "translation": L23}),
        SeqFeature(SimpleLocation(0, 9), "CDS", qualifiers={"locus_tag": "dead", "pseudo": [None]}),
        SeqFeature(SimpleLocation(2, 14), "CDS", qualifiers={"locus_tag": "b1", "transl_table": 11}),
        SeqFeature(spliced, "CDS"),
    ]
    records = [SeqRecord(Seq(bases), "X1.1", "X1", "test", [], features, {"molecule_type": "DNA"})]
    records.append(SeqRecord(Seq("ATGTGC"), "X2.1", "X2", "", [], [SeqFeature(SimpleLocation(0, 6), "CDS")]))
    records[1].annotations["molecule_type"] = "DNA"
    text = "".join(record.format(kind) for record in records)
    titles = [f"{name} [Escherichia coli]" for name in ("P.1 a/b", "b1", "X1.1_cds_4")]
    assert read(text, alphabet=PROTEIN) == [*zip(titles, [L23, "MKW", "MEF"], strict=True), ("X2.1_cds_1", "MC")]
    assert [letters for _, letters in read(text)] == [bases, "ATGTGC"]


DOUBTS = {
    "line 2: 'strain PittGG complete' is read as sequence": f">a L23 of\nstrain PittGG complete\n{L23}",
    "line 2: 'influenzae' is read as sequence": f">a Haemophilus\ninfluenzae\n{L23}",
    "line 2: 'mRNA' is read as sequence": f">a actin\nmRNA\n{FORWARD}",
    "line 2: 'RIBOSOMAL PROTEIN' is read as sequence": f">a\nRIBOSOMAL PROTEIN\n{L23}",
    f"line 2: '{FORWARD} forward' is read as sequence": f">a\n{FORWARD} forward\n",
    "line 4: 'Met Lys Leu' is read letter by letter": f">a\n{L23}\n>b\nMet Lys Leu",
    "line 2: each '.' is read as an alignment gap": f">a\n{L23[:9]}.{L23[9:]}",
}


@pytest.mark.parametrize("message", DOUBTS)
def test_doubtful_lines_are_named(read, message):
    with pytest.warns(SalignWarning, match=message):
        read(DOUBTS[message])


def test_dna_that_is_declared_as_protein(read):
    with pytest.warns(SalignWarning, match="looks like DNA"):
        read(">a\n" + FORWARD * 5, alphabet=PROTEIN)
    assert read(">silk\n" + "GAGAGT" * 20, alphabet=PROTEIN)


REFUSED = {
    "line 1: this is a SAM file": "@HD\tVN:1.6\nr\t4\t*\t0\t0\t*\t*\t0\t0\tACGTACGT\t*\n",
    "this is a SAM file": "r\t16\tc\t1\t60\t8M\t*\t0\t0\tACGTACGT\t*\n",
    "a VCF file": "##fileformat=VCFv4.2\nc\t1\t.\tACGTACGT\tA\n",
    "a GFA assembly graph": "S\t1\tACGTACGT\nS\t2\tACGTACGT\n",
    "a BLAST report": "BLASTP 2.16.0+\n\n>a protein\nLength=9\n",
    "a table of BLAST hits": "q\ts\t100.000\t9\t0\t0\t1\t9\t1\t9\t1e-5\t30\n",
    "a BED file": "chr1\t10\t20\tGAPDH\n",
    "a Newick tree": "((A:1,B:2),C);\n",
    "annotation with no ##FASTA": 'c\tx\texon\t1\t60\t.\t+\t.\tgene_id "a";\n',
    "a CRAM file": b"CRAM\x03\0",
    "Clustal alignment cannot be read": "CLUSTAL W\n\na  MKL\nb  MK\n",
    "line 1: this is not FASTA": "sample,group,site\nS1,TREATED,Canada\nS2,TREATED,Ghana\n",
    "line 2: this is not FASTA": "\n27F\n1492R\n",
    f"line 2: '{REVERSE} more' is not a sequence": f"a,{FORWARD}\nb,{REVERSE} more\nc,{FORWARD}",
    "line 3: 'see above' is not a sequence": f"name,seq\na,{FORWARD}\nb,see above\n",
    r"line 1: '\?' cannot be part": f"a,AGAG?TTGATC\nb,{FORWARD}\nc,{REVERSE}",
    "line 2, column 2: this sequence is written from 3' to 5'": ">a\n3'-ACGT-5'",
    "join them to its line": ">a\ncomplete sequence of it\n" + "ACGT" * 100,
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_refused_is_named(read, message):
    with pytest.raises(DataError, match=message):
        read(REFUSED[message])


def fastq(*records):
    return "".join(f"{title}\nACGT\n+\n{qualities}\n" for title, qualities in records)


BAD_RECORDS = {
    "FASTA": ">x\nAC?T\n>a\nACGT\n>y\nACGT\nA!\nA!\n" + "ACGT\n" * 20 + ">b\nACGT\n>z\nAC%",
    "FASTQ": fastq(("@x", "II"), ("@a", "@III"), ("y", "IIII"), ("@b", "IIII")) + "@z\nAC",
    "table": "x,ACGTAC?T\na,ACGTACGT\ny,to follow\nb,ACGTACGT\nz,ACGTACGT!",
}


@pytest.mark.parametrize("form", BAD_RECORDS)
def test_bad_records_are_skipped_and_named(read, form):
    with warnings.catch_warnings(record=True, action="always") as caught:
        records = read(BAD_RECORDS[form], alphabet=DNA, skip_bad_records=True)
    assert records == [(name, "ACGT" * (2 if form == "table" else 1)) for name in "ab"]
    named = [str(warning.message).partition(" is skipped")[0][-1] for warning in caught]
    assert sorted(named) == list("xxyyzz")
