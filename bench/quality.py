"""How good one table of hits is, measured against a peer's."""

from collections import Counter, defaultdict
from pathlib import Path

Rows = list[list[str]]
Pairs = set[tuple[str, str]]  # of query and subject
STRONG = 1e-6  # far enough inside the reporting cutoff that rounding cannot decide a miss
WEAK = 1e-3
TOP = 250  # half the target limit, so that ties at the limit cannot decide a miss
# Hits within the Rossmann-like folds, or within the propellers, may well be homologues.
RELATED_FOLDS = ({"c.2", "c.3", "c.4", "c.5", "c.27", "c.28", "c.30", "c.31"}, {"b.66", "b.67", "b.68", "b.69", "b.70"})


def read_rows(path: Path) -> Rows:
    """Of psiblast's rounds, each query's last."""
    rows: Rows = []
    first_of_round = 0
    for line in path.read_text().splitlines():
        if line.startswith("# Iteration: "):
            if line != "# Iteration: 1":
                del rows[first_of_round:]
            first_of_round = len(rows)
        elif "\t" in line and line[0] != "#":
            rows.append(line.split("\t"))
    return rows


def strong_rows(peer: Rows, cutoff: float) -> Rows:
    rank: dict[str, dict[str, int]] = defaultdict(dict)
    return [
        row for row in peer if rank[row[0]].setdefault(row[1], len(rank[row[0]])) < TOP and float(row[10]) <= cutoff
    ]


def pairs_of(rows: Rows) -> Pairs:
    return {(row[0], row[1]) for row in rows}


def strong_pairs(peer: Rows) -> Pairs:
    return pairs_of(strong_rows(peer, STRONG))


def weak_pairs(peer: Rows) -> Pairs:
    """Those whose best E-value lies between STRONG and WEAK."""
    return pairs_of(strong_rows(peer, WEAK)) - strong_pairs(peer)


def pair_recall(ours: Rows, peer: Rows) -> float:
    """Share of the peer's strong query-subject pairs that we report."""
    wanted = strong_pairs(peer)
    return len(wanted & pairs_of(ours)) / len(wanted)


def weak_recall(ours: Rows, peer: Rows) -> float:
    """The same for its weak pairs."""
    wanted = weak_pairs(peer)
    return len(wanted & pairs_of(ours)) / len(wanted) if wanted else 1.0


def locus_recall(ours: Rows, peer: Rows, cutoff: float = STRONG) -> float:
    """Share of the peer's strong alignments of which one of ours, same strand, covers half."""

    def place(row: list[str]) -> tuple[tuple[str, str, bool], int, int]:
        start, end = int(row[8]), int(row[9])
        return (row[0], row[1], start <= end), min(start, end), max(start, end)

    spans = defaultdict(list)
    for key, low, high in map(place, ours):
        spans[key].append((low, high))
    wanted = [place(row) for row in strong_rows(peer, cutoff)]
    found = sum(
        any(2 * (min(high, b) - max(low, a) + 1) > high - low for a, b in spans[key]) for key, low, high in wanted
    )
    return found / len(wanted)


def best_hit_recall(ours: Rows, peer: Rows) -> float:
    """Share of the peer's queries with a strong hit for which we report its best subject, or one tied with that."""
    strong = strong_rows(peer, STRONG)
    best_bits: dict[str, float] = {}
    for row in strong:
        best_bits.setdefault(row[0], float(row[11]))
    best = {(row[0], row[1]) for row in strong if float(row[11]) >= best_bits[row[0]]}
    return len({row[0] for row in ours if (row[0], row[1]) in best}) / len(best_bits)


def scop_homologs(rows: Rows) -> int:
    """Same-superfamily hits that rank above their query's first hit in another fold."""
    stopped, found = set(), set()
    for row in sorted(rows, key=lambda row: float(row[10])):
        query, subject = (name.split("/")[1].split(".") for name in row[:2])
        if row[0] == row[1] or row[0] in stopped:
            continue
        if query[:3] == subject[:3]:
            found.add((row[0], row[1]))
        elif query[:2] != subject[:2]:
            stopped.add(row[0])
    return len(found)


def scop_ratio(ours: Rows, peer: Rows) -> float:
    return scop_homologs(ours) / scop_homologs(peer)


def superfamily(name: str) -> tuple[str, ...]:
    return tuple(name.split("/")[1].split(".")[:3])


def scop_sensitivity(rows: Rows) -> float:
    """The sum, over queries, of the share of its superfamily that ranks above its first false hit.

    Subjects that are not from SCOP do not count.
    """
    titles = [line for line in Path("scop40.fa").read_text().splitlines() if line.startswith(">")]
    sizes = Counter(superfamily(title.split()[0]) for title in titles)
    stopped, found = set(), {}
    for row in sorted((row for row in rows if "/" in row[1] and row[0] != row[1]), key=lambda row: float(row[10])):
        query, subject = superfamily(row[0]), superfamily(row[1])
        folds = {".".join(query[:2]), ".".join(subject[:2])}
        if query == subject and row[0] not in stopped:
            found[row[0], row[1]] = 1 / (sizes[query] - 1)
        elif len(folds) > 1 and not any(folds <= related for related in RELATED_FOLDS):
            stopped.add(row[0])
    return sum(found.values())


def sensitivity_ratio(ours: Rows, peer: Rows) -> float:
    return scop_sensitivity(ours) / scop_sensitivity(peer)


def scop_false_hits(rows: Rows, queries: int) -> float:
    """Subjects in another fold at E <= 1, for each query. True E-values would give about 1."""

    def fold(name: str) -> list[str]:
        return name.split("/")[1].split(".")[:2]

    return len({(row[0], row[1]) for row in rows if float(row[10]) <= 1 and fold(row[0]) != fold(row[1])}) / queries


def covered_bases(paf: Rows) -> int:
    """Reference bases inside at least one alignment."""
    total, reached = 0, defaultdict(int)
    for name, start, end in sorted((row[5], int(row[7]), int(row[8])) for row in paf):
        total += max(0, end - max(start, reached[name]))
        reached[name] = max(reached[name], end)
    return total


def coverage_ratio(ours: Rows, peer: Rows) -> float:
    return covered_bases(ours) / covered_bases(peer)


def same_rows(ours: Rows, peer: Rows) -> float:
    """Share of the peer's strong rows that we repeat in ids, coordinates and bit score."""

    def essence(row: list[str]) -> tuple[str, ...]:
        return (*row[:2], *row[6:10], row[11].strip())

    wanted = set(map(essence, strong_rows(peer, STRONG)))
    return len(wanted & set(map(essence, ours))) / len(wanted)
