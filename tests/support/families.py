"""Protein families with conserved columns, in which a profile finds more than a single member does."""

import random

from .sequences import RESIDUES, mutate, random_sequence

# psiblast 2.12's values for this alignment and this subject are recorded in the tests.
SMALL_ALIGNMENT = {
    "a": "MKWVDAGHLTPECRYFNISQ",
    "b": "MRWIDSGHLSPDCKYFNVAQ",
    "c": "--WLEAGHMTP-CRFYDITK",
    "d": "MKFVNAAHLSEECQW-----",
}
SMALL_SUBJECT = "LRWIEAGHLSPDCKFYNVSK"


def chain_of_relatives(seed, name, steps=8, length=140):
    """Each step has three members, and has drifted from the one before except in a sixth of its columns."""
    rng = random.Random(seed)
    ancestor = random_sequence(rng, length, RESIDUES)
    conserved = set(rng.sample(range(length), length // 6))
    members = {}
    for step in range(steps):
        for number in range(3):
            members[f"{name}{step}.{number}"] = mutate(rng, ancestor, 0.2, 0.02, RESIDUES, 3)
        drifted = mutate(rng, ancestor, 0.55, letters=RESIDUES)
        ancestor = "".join(ancestor[at] if at in conserved else drifted[at] for at in range(length))
    return members


def two_families_among_strangers():
    """Queries and subjects. The last query has no relative."""
    rng = random.Random(0)
    strangers = {f"stranger{number}": random_sequence(rng, 150, RESIDUES) for number in range(100)}
    subjects = chain_of_relatives(1, "far") | chain_of_relatives(2, "near", steps=2) | strangers
    return {name: subjects[name] for name in ("far0.0", "near0.0", "stranger0")}, subjects
