"""Ids come out as they went in. An option has its effect or is refused."""

from .searches import Data, each_method, is_principal

IDS = ["sp|P12345|NAME_HUMAN", "gi|123|ref|NP_000001.1|", "lcl|x", "gnl|db|7", "007", "1e5", "β-lactamase", "a;b=1,c"]
# Each value is far enough from every default to change some row.
OPTIONS = [
    "--evalue 1e-100",
    "--max-hsps 1",
    "--culling-limit 1",
    "--best-per-region 1",
    "--database-size 1000000000",
    "--matrix PAM70",
    "--match 1 --mismatch -4",
    "--composition rescale",
    "--mask hard",
    "--strand minus",
    "--query-code 2",
    "--subject-code 2",
    "--threshold 40",
    "--window 2",
    "--xdrop-gapped 2 --xdrop-final 2",
]


@each_method()
def test_ids(method, data, tmp_path):
    queries = {f"{name} a title": data.queries["plain"] for name in IDS[::3]}
    subjects = {f"{name} a title": data.subjects["member0"] for name in IDS}
    rows = Data(tmp_path, method.program, queries, subjects).rows(method, "--evalue 1e-5")
    assert {(row.qseqid, row.sseqid) for row in rows} == {(query, subject) for query in IDS[::3] for subject in IDS}


@each_method(is_principal)
def test_options(method, data):
    def outcome_of(flags):
        return data.run(method, flags, queries={name: data.queries[name] for name in ("q1.0", "masked", "plain")})

    gap_costs = "--gap-open 10 --gap-extend 6" if method.program == "blastn" else "--gap-open 11 --gap-extend 2"
    usual = outcome_of("").rows
    without_effect = []
    for option in [*OPTIONS, gap_costs]:
        outcome = outcome_of(option)
        if outcome.status == 2:
            words = [word.removeprefix("--") for word in option.split() if not word.isdigit()]
            assert any(word in outcome.stderr for word in words), outcome.stderr
        elif outcome.rows == usual:
            without_effect.append(option)
    assert without_effect == []
    assert outcome_of("--mask hard --mask-lower-case").rows != outcome_of("--mask hard").rows
