import random
import shutil
import subprocess
import warnings

import pytest
from support.paths import DATA

from salign.core.alphabet import DNA, PROTEIN
from salign.core.errors import DataError, SalignWarning, UsageError
from salign.db.blast.database import find_database
from salign.db.blast.writer import WriteOptions, write_database
from salign.db.reading.sequences import SequenceReader, read_batches

RECORDED = DATA / "blast"


def read(source, alphabet=None, batch_bytes=100):
    reader = SequenceReader([source], alphabet, batch_bytes=batch_bytes, keep_final_stop=True)
    return [(record.title, record.alphabet.decode(record.letters)) for record in reader.records()]


def write(source, path, **options):
    batches = SequenceReader([source], batch_bytes=100, keep_final_stop=True).batches()
    write_database(batches, path, "Title", WriteOptions(**options))


@pytest.mark.parametrize("batch_bytes", [1, 1 << 20])
@pytest.mark.parametrize(
    ("name", "fasta"),
    [
        ("proteins5", "proteins.fa"),
        ("bases4", "bases.fa"),
        ("bases5.nin", "bases.fa"),
        ("parsed4", "parsed4.blastdbcmd.fa"),
    ],
)
def test_real_databases_read_like_their_fasta(name, fasta, batch_bytes):
    assert read(RECORDED / name, batch_bytes=batch_bytes) == read(RECORDED / fasta)


def test_description_and_search_path(monkeypatch, tmp_path):
    assert find_database("bases5") is None
    monkeypatch.setenv("BLASTDB", f"{tmp_path}:{RECORDED}")
    database = find_database("bases5")
    assert (database.title, database.alphabet, database.sequences, database.letters) == ("Bases", DNA, 4, 406)
    assert read(database) == read("bases5") == read(RECORDED / "bases.fa")
    with pytest.raises(DataError, match="is a dna database, not protein"):
        read("bases5", PROTEIN)


@pytest.mark.filterwarnings("ignore:.*earlier")
def test_aliases_nest_and_name_each_volume_once(tmp_path):
    (tmp_path / "inner one.pal").write_text(f'#\r\nDBLIST "{RECORDED}/parsed4" "{RECORDED}/proteins5"\r\n')
    (tmp_path / "outer.pal").write_text(f'TITLE Both of them\nDBLIST "inner one" "{RECORDED}/parsed4"\n')
    assert read(tmp_path / "outer") == read(RECORDED / "parsed4") + read(RECORDED / "proteins5")
    assert find_database(tmp_path / "outer").title == "Both of them"


@pytest.mark.parametrize(
    ("alias", "message"),
    [
        ("DBLIST a", r"cannot read .*a\.pin"),
        ("TITLE x", "no DBLIST"),
        (f"DBLIST {RECORDED}/parsed4\nNSEQ x", "NSEQ must be a number"),
    ],
)
def test_bad_aliases(tmp_path, alias, message):
    (tmp_path / "a.pal").write_text(alias)
    with pytest.raises(DataError, match=message):
        read(tmp_path / "a")


def test_one_name_for_two_molecule_types(tmp_path):
    write(RECORDED / "bases.fa", tmp_path / "db")
    write(RECORDED / "proteins.fa", tmp_path / "db")
    assert read(tmp_path / "db", DNA) == read(tmp_path / "db.nin") == read(RECORDED / "bases.fa")
    with pytest.raises(UsageError, match="both a protein and a DNA"):
        read(tmp_path / "db")


@pytest.mark.parametrize(
    ("fasta", "name", "parse_seqids", "endings"),
    [
        ("proteins.fa", "proteins5", False, ["phr", "psq"]),
        ("proteins.fa", "parsed4", True, ["psq", "pni", "pnd"]),
        ("bases.fa", "bases4", True, ["nhr", "nsi", "nsd"]),
    ],
)
def test_files_equal_those_of_makeblastdb(tmp_path, fasta, name, parse_seqids, endings):
    write(RECORDED / fasta, tmp_path / name, parse_seqids=parse_seqids, version=int(name[-1]))
    for ending in endings:
        assert (tmp_path / f"{name}.{ending}").read_bytes() == (RECORDED / f"{name}.{ending}").read_bytes()
    assert read(tmp_path / name) == read(RECORDED / name)


def random_fasta(path, alphabet, count):
    rng = random.Random(count)
    with path.open("w") as file:
        for number in range(count):
            runs = [rng.choice(alphabet.letters) * rng.choice([1] * 40 + [17, 5000]) for _ in range(rng.randint(0, 9))]
            start = "".join(rng.choices(alphabet.letters[: alphabet.standard], k=rng.randint(100, 103)))
            print(f">id{number} {'ee' * rng.choice([0, 70, 200])}.\n{start}{''.join(runs)}", file=file)
    return read(path, alphabet)


@pytest.mark.parametrize("alphabet", [DNA, PROTEIN])
@pytest.mark.parametrize("parse_seqids", [False, True])
def test_volumes_come_back(tmp_path, alphabet, parse_seqids):
    records = random_fasta(tmp_path / "in.fa", alphabet, 300)
    batches = SequenceReader([tmp_path / "in.fa"], alphabet, batch_bytes=2000, keep_final_stop=True).batches()
    write_database(batches, tmp_path / "db", "Title", WriteOptions(parse_seqids=parse_seqids, volume_bytes=30_000))
    assert len(find_database(tmp_path / "db").volumes) > 1
    assert read(tmp_path / "db") == records
    if shutil.which("blastdbcmd"):
        entries = [f"id{number}" for number in range(300)] if parse_seqids else ["all"]
        kind = "nucl" if alphabet is DNA else "prot"
        command = ["blastdbcmd", "-db", "db", "-dbtype", kind, "-entry", ",".join(entries), "-outfmt", "%s"]
        printed = subprocess.check_output(command, cwd=tmp_path).replace(b"\xff", b"*")  # as it prints a stop
        assert printed.decode().split() == [letters for _, letters in records]


def test_titles_are_written_as_makeblastdb_writes_them(tmp_path):
    write("seq:>a\tcafé\x01b x\nMKLE", tmp_path / "db")
    assert read(tmp_path / "db") == [("a   caf## b x", "MKLE")]


def test_a_new_database_replaces_all_of_the_old_and_a_failed_one_none(tmp_path):
    write(RECORDED / "proteins.fa", tmp_path / "db", parse_seqids=True, volume_bytes=200)
    write("seq:MKLE", tmp_path / "db", version=4)
    with pytest.raises(DataError, match="cannot be part"):
        write_database(read_batches([RECORDED / "proteins.fa", "seq:MK?"]), tmp_path / "db", "Title", WriteOptions())
    assert sorted(file.name for file in tmp_path.iterdir()) == ["db.phr", "db.pin", "db.psq"]
    assert read(tmp_path / "db") == [("sequence_1", "MKLE")]


@pytest.mark.parametrize(
    "name", ["parsed4.pin", "parsed4.phr", "parsed4.psq", "bases5.nin", "bases5.nhr", "bases5.nsq"]
)
def test_damage_gives_a_message_or_sound_records(tmp_path, name):
    shutil.copytree(RECORDED, tmp_path, dirs_exist_ok=True)
    sound, rng = (RECORDED / name).read_bytes(), random.Random(name)
    for size in 0, len(sound) // 2, len(sound) - 1:
        (tmp_path / name).write_bytes(sound[:size])
        with pytest.raises(DataError, match=f"{name} is truncated or damaged"):
            read(tmp_path / name)
    for _ in range(150):
        damaged = bytearray(sound)
        damaged[rng.randrange(len(sound))] = rng.choice([0, 1, 0x30, 0x80, 0xA1, 0xFF, rng.randrange(256)])
        (tmp_path / name).write_bytes(damaged)
        try:
            with warnings.catch_warnings(action="ignore", category=SalignWarning):
                assert all(title and "?" not in letters for title, letters in read(tmp_path / name))
        except DataError as error:
            assert name[:-4] in str(error)
