"""Queries and subjects with what benchmarks leave out.

Both sides descend from a few ancestors. Each feature that is drawn leaves its name in `features`, to show what a
difference goes with.
"""

from .sequences import BASES, RESIDUES, back_translate, mutate, random_sequence, reverse_complement

AMBIGUOUS = {BASES: "NNNRYKMSWBDHV", RESIDUES: "XXXBZJU*"}
DIVERGENCES = {BASES: (0, 0.01, 0.03, 0.06, 0.1, 0.2, 0.3), RESIDUES: (0, 0.02, 0.1, 0.25, 0.4, 0.55, 0.7)}
FEATURES = {  # and the share of cases that have each
    "low complexity": 0.25,
    "tandem repeats": 0.15,
    "dispersed repeats": 0.2,
    "biased composition": 0.15,
    "ambiguous query": 0.15,
    "ambiguous subject": 0.15,
    "lower case": 0.15,
    "frameshifts": 0.4,
    "introns": 0.15,
    "short": 0.15,
    "long": 0.04,
    "duplicate subjects": 0.1,
    "many subjects": 0.08,
}
DNA_QUERY = ("blastn", "blastx", "tblastx")
DNA_SUBJECT = ("blastn", "tblastn", "tblastx")


class Inputs:
    def __init__(self, rng, program, features=None):
        self.rng = rng
        self.letters = BASES if program == "blastn" else RESIDUES  # of the ancestors
        self.scale = 3 if program == "blastn" else 1
        self.features = features or [name for name, share in FEATURES.items() if rng.random() < share]
        if program in ("blastp", "blastn"):
            self.features = [name for name in self.features if name not in ("frameshifts", "introns")]
        ancestors = [self._ancestor() for _ in range(rng.randint(1, 3))]
        queries = [self._query(ancestors) for _ in range(rng.randint(1, 4))]
        count = rng.randint(30, 80) if "many subjects" in self.features else rng.randint(1, 10)
        subjects = [self._subject(ancestors) for _ in range(count)]
        subjects += [random_sequence(rng, rng.randint(20, 500), self.letters) for _ in range(rng.randint(0, 8))]
        queries = [self._finish(query, program in DNA_QUERY, "query") for query in queries]
        subjects = [self._finish(subject, program in DNA_SUBJECT, "subject") for subject in subjects]
        if "duplicate subjects" in self.features:
            subjects += rng.choices(subjects, k=3)
        rng.shuffle(subjects)
        self.queries = {f"q{number}": query for number, query in enumerate(queries, 1)}
        self.subjects = {f"s{number}": subject for number, subject in enumerate(subjects, 1)}

    def _sometimes(self, feature, share=0.6):
        return feature in self.features and self.rng.random() < share

    def _random(self, shortest, longest):
        return random_sequence(self.rng, self.scale * self.rng.randint(shortest, longest), self.letters)

    def _insert(self, sequence, insert):
        position = self.rng.randint(0, len(sequence))
        return sequence[:position] + insert + sequence[position:]

    def _ancestor(self):
        rng = self.rng
        is_long = "many subjects" not in self.features and self._sometimes("long")
        ancestor = self._random(1500, 5000) if is_long else self._random(40, 350)
        if self._sometimes("biased composition"):
            favoured = rng.sample(self.letters, 2 if self.letters == BASES else 4)
            ancestor = "".join(rng.choice(favoured) if rng.random() < 0.4 else letter for letter in ancestor)
        if self._sometimes("low complexity", 0.8):
            for _ in range(rng.randint(1, 3)):
                few = rng.choices(self.letters, k=rng.randint(1, 3))
                length = rng.randint(8, 50)
                run = ("".join(few) * length)[:length] if rng.random() < 0.5 else "".join(rng.choices(few, k=length))
                ancestor = self._insert(ancestor, run)
        if self._sometimes("tandem repeats", 0.8):
            unit = self._random(3, 40)
            divergence = rng.choice((0, 0.03, 0.15))
            copies = [mutate(rng, unit, divergence, letters=self.letters) for _ in range(rng.randint(2, 10))]
            ancestor = self._insert(ancestor, "".join(copies))
        return ancestor

    def _descendant(self, sequence, divergences):
        divergence = self.rng.choice(divergences)
        indels = divergence * self.rng.choice((0, 0.03, 0.1))
        return mutate(self.rng, sequence, divergence, indels, self.letters, self.rng.choice((1, 4, 12)))

    def _part(self, sequence, shortest, longest):
        length = min(self.rng.randint(shortest, max(shortest, longest)), len(sequence))
        start = self.rng.randint(0, len(sequence) - length)
        return sequence[start : start + length]

    def _query(self, ancestors):
        rng = self.rng
        query = rng.choice(ancestors)
        if self._sometimes("short", 0.8):
            query = self._part(query, 8 * self.scale, 35 * self.scale)
        elif rng.random() < 0.25:
            query = self._part(query, 30 * self.scale, len(query))
        elif rng.random() < 0.25:
            query += self._random(0, 60) + rng.choice(ancestors)
        return self._descendant(query, DIVERGENCES[self.letters][:4])

    def _subject(self, ancestors):
        rng = self.rng
        divergences = DIVERGENCES[self.letters]
        source = rng.choice(ancestors)
        if self._sometimes("short", 0.2):
            return self._descendant(self._part(source, 8 * self.scale, 35 * self.scale), divergences[:3])
        if rng.random() < 0.3:
            source = self._part(source, 25 * self.scale, len(source))
        parts = [self._descendant(source, divergences)]
        if self._sometimes("dispersed repeats", 0.4):
            element = self._part(source, 25 * self.scale, 120 * self.scale)
            for _ in range(rng.choice((1, 2, 4, 12))):
                copy = self._descendant(element, divergences[:5])
                if self.letters == BASES and rng.random() < 0.3:
                    copy = reverse_complement(copy)
                parts += [self._random(0, 80), copy]
        if rng.random() < 0.5:
            flank = 8000 if self._sometimes("long", 0.3) else 100
            parts = [self._random(0, flank), *parts, self._random(0, flank)]
        return "".join(parts)

    def _finish(self, sequence, is_dna, side):
        """What sequencing and annotation do to it."""
        rng = self.rng
        if is_dna and self.letters == RESIDUES:
            sequence = self._gene(sequence)
        if is_dna and rng.random() < 0.4:
            sequence = reverse_complement(sequence)
        if self._sometimes(f"ambiguous {side}"):
            codes = AMBIGUOUS[BASES if is_dna else RESIDUES]
            share = rng.choice((0.003, 0.02, 0.05))
            sequence = "".join(rng.choice(codes) if rng.random() < share else letter for letter in sequence)
            if len(sequence) > 100 and rng.random() < 0.3:
                sequence = self._insert(sequence, codes[0] * rng.randint(3, 30))
        if self._sometimes("lower case", 0.7 if side == "query" else 0.2):
            part = self._part(sequence, 5, len(sequence) // 2)
            sequence = sequence.replace(part, part.lower(), 1)
        return sequence

    def _gene(self, protein):
        rng = self.rng
        gene = back_translate(rng, protein)
        if self._sometimes("frameshifts"):
            for _ in range(rng.randint(1, 3)):
                position = rng.randrange(len(gene))
                gene = gene[:position] + rng.choice(("", gene[position] + rng.choice(BASES))) + gene[position + 1 :]
        if self._sometimes("introns"):
            for _ in range(rng.randint(1, 3)):
                gene = self._insert(gene, "GT" + random_sequence(rng, rng.randint(30, 300)) + "AG")
        return random_sequence(rng, rng.randint(0, 20)) + gene + random_sequence(rng, rng.randint(0, 20))
