"""Plain recurrences and random inputs that the pairwise tests compare with."""

import math
import re

import numpy as np

from salign.engine.align.problem import A_END, A_START, ANY_END, ANY_START, B_END, B_START

NEVER = -math.inf


def mutated(rng, letters, size, rate=0.2, longest_gap=6):
    """A copy with substitutions, insertions and deletions."""
    copy, at = [], 0
    while at < len(letters):
        chance = rng.random() / rate
        if chance < 0.15:
            at += rng.integers(1, longest_gap + 1)
        elif chance < 0.3:
            copy += list(rng.integers(0, size, rng.integers(1, longest_gap + 1)))
        else:
            copy.append(rng.integers(size) if chance < 1 else letters[at])
            at += 1
    return np.array(copy or [0], np.uint8)


def random_pair(rng, size, longest):
    """Unrelated, related, or related with overhangs."""
    a, b, before, after = (rng.integers(0, size, rng.integers(1, longest + 1), np.uint8) for _ in range(4))
    kind = rng.integers(3)
    if kind:
        b = mutated(rng, a, size)
    if kind == 2:
        b = np.concatenate([before[: longest // 3], b, after[: longest // 3]])
    return (a, b) if rng.integers(2) else (b, a)


def affine(scheme):
    return lambda size: scheme.gap_open + size * scheme.gap_extend


def plain_score(a, b, scheme, free, low=-math.inf, high=math.inf, banned=()):
    """Gotoh's three states, cell by cell."""
    m, n, scores = len(a), len(b), scheme.matrix.scores.tolist()
    best, down, across = ([[NEVER] * (n + 2) for _ in range(m + 2)] for _ in range(3))
    answer = 0 if free & ANY_END else NEVER
    for i in range(m + 1):
        for j in range(max(0, i + low), min(n, i + high) + 1):
            down[i][j] = max(down[i - 1][j], best[i - 1][j] - scheme.gap_open) - scheme.gap_extend
            across[i][j] = max(across[i][j - 1], best[i][j - 1] - scheme.gap_open) - scheme.gap_extend
            pairs = i and j and (i - 1, j - 1) not in banned
            paired = best[i - 1][j - 1] + scores[a[i - 1]][b[j - 1]] if pairs else NEVER
            starts = free & ANY_START or ((not i or free & A_START) and not j) or (not i and free & B_START)
            best[i][j] = max(paired, down[i][j], across[i][j], 0 if starts else NEVER)
            if free & ANY_END or ((i == m or free & A_END) and j == n) or (i == m and free & B_END):
                answer = max(answer, best[i][j])
    return answer


def rescore(top, bottom, matrix, gap_cost):
    """The score of two aligned rows."""
    codes = matrix.alphabet.letters.index
    paired = sum(int(matrix.scores[codes(x), codes(y)]) for x, y in zip(top, bottom, strict=True) if "-" not in x + y)
    return paired - sum(gap_cost(len(gap)) for gap in re.findall("-+", f"{top} {bottom}"))
