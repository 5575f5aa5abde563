"""A sequence in the database finds itself, whole, even when short or of low complexity."""

from support.sequences import back_translate, random_sequence

from .searches import Data, each_method, letters_of, seeded


def awkward_sequences(rng, program):
    letters = letters_of(program)
    shortest = 15 if program == "blastn" else 8
    unknown = "N" if program == "blastn" else "X"

    def plain(length):
        return random_sequence(rng, length, letters)

    return {
        "plain": plain(300),
        "shortest": plain(shortest),
        "short": plain(shortest + 10),
        "one_letter": rng.choice(letters) * 70,
        "two_letters": "".join(rng.choices(rng.sample(letters, 2), k=120)),
        "microsatellite": "".join(rng.sample(letters, 3)) * 40,
        "tandem": plain(17) * 12,
        "low_ends": rng.choice(letters) * 40 + plain(60) + rng.choice(letters) * 40,
        "unknown_middle": plain(100) + unknown * 12 + plain(100),
    }


@each_method()
def test_awkward_sequences(method, data, tmp_path):
    program = method.program
    rng = seeded(program, "awkward")
    aligned = awkward_sequences(rng, program)
    if program == "blastx":  # a gene is not its protein, and finds it only by seeds outside the mask
        for name in ("shortest", "one_letter", "two_letters", "microsatellite"):
            del aligned[name]
    genes = {name: back_translate(rng, sequence) for name, sequence in aligned.items()}
    queries = genes if program.endswith("x") else aligned
    subjects = genes if program.startswith("t") else aligned
    rows = Data(tmp_path, program, queries, data.subjects | subjects).rows(method)
    whole = {
        row.qseqid for row in rows if row.qseqid == row.sseqid and row.nident == row.length == len(aligned[row.qseqid])
    }
    assert set(aligned) - whole == set()
