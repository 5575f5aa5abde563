"""Flags for a case: a dict in which a flag that takes no value has None."""

GAP_COSTS = {  # some of those for which BLAST+ has statistics
    "BLOSUM62": [(11, 1), (10, 1), (12, 1), (9, 2), (11, 2)],
    "BLOSUM45": [(14, 2), (15, 2), (19, 1)],
    "BLOSUM50": [(13, 2), (12, 3)],
    "BLOSUM80": [(10, 1), (8, 2)],
    "BLOSUM90": [(10, 1), (9, 2)],
    "PAM30": [(9, 1), (7, 2)],
    "PAM70": [(10, 1), (8, 2)],
    "PAM250": [(14, 2), (15, 3)],
}
# reward, penalty, gap opening, gap extension
DNA_SCORES = [(1, -2, 2, 2), (1, -2, 1, 1), (1, -3, 2, 2), (2, -3, 5, 2), (2, -3, 4, 4), (1, -1, 3, 2), (4, -5, 12, 8)]
WORD_SIZES = {"megablast": (12, 16, 20, 40), "dc-megablast": (11, 12), "blastn": (7, 9, 15), "blastn-short": (6, 9)}


def draw_flags(rng, program):
    """A quarter of the cases keep the defaults, which most users run."""
    flags = {}
    if program == "blastn":
        flags["-task"] = rng.choice(["megablast"] * 3 + ["blastn"] * 3 + ["dc-megablast"] * 2 + ["blastn-short"])
    if rng.random() < 0.25:
        return flags
    flags |= _nucleotide_flags(rng, flags["-task"]) if program == "blastn" else _protein_flags(rng, program)
    if program in ("blastn", "blastx", "tblastx") and rng.random() < 0.08:
        flags["-strand"] = rng.choice(("plus", "minus"))
    if rng.random() < 0.1:
        flags["-lcase_masking"] = None
    if rng.random() < 0.08:
        flags["-soft_masking"] = "false" if program == "blastn" else "true"
    return flags | _limits(rng, program)


def _nucleotide_flags(rng, task):
    flags = {}
    if rng.random() < 0.2:
        flags["-word_size"] = rng.choice(WORD_SIZES[task])
    if task == "dc-megablast" and rng.random() < 0.25:
        flags["-template_type"] = rng.choice(("coding", "optimal"))
        flags["-template_length"] = rng.choice((16, 18, 21))
    if rng.random() < 0.2:
        flags |= zip(("-reward", "-penalty", "-gapopen", "-gapextend"), rng.choice(DNA_SCORES), strict=True)
    elif rng.random() < 0.06:
        flags["-ungapped"] = None
    if rng.random() < 0.25:
        flags["-dust"] = "no"
    if rng.random() < 0.1:
        flags["-perc_identity"] = rng.choice((80, 90, 97))
    if "-ungapped" not in flags and rng.random() < 0.05:
        flags["-xdrop_gap_final"] = rng.choice((40, 200))
    return flags


def _protein_flags(rng, program):
    flags = {}
    is_gapped = program != "tblastx"
    if program == "blastp" and rng.random() < 0.1:
        flags["-task"] = "blastp-short"
    elif is_gapped and rng.random() < 0.04:
        flags["-task"] = f"{program}-fast"
    elif rng.random() < 0.2:
        flags["-matrix"] = rng.choice(list(GAP_COSTS))
        if is_gapped and rng.random() < 0.5:
            flags["-gapopen"], flags["-gapextend"] = rng.choice(GAP_COSTS[flags["-matrix"]])
    elif is_gapped and rng.random() < 0.06:
        flags |= {"-ungapped": None, "-comp_based_stats": 0}
    if is_gapped and "-ungapped" not in flags and rng.random() < 0.3:
        flags["-comp_based_stats"] = rng.choice((0, 0, 1))
    if "-task" not in flags:
        if rng.random() < 0.08:
            flags["-word_size"] = rng.choice((2, 4, 5, 6) if is_gapped else (2, 4))
            if flags["-word_size"] > 4:  # with its usual threshold, BLAST+ spends many seconds on the table of words
                flags["-threshold"] = 21
        elif rng.random() < 0.05:
            flags["-threshold"] = rng.choice((10, 14, 16))
        if rng.random() < 0.05:
            flags["-window_size"] = rng.choice((0, 20, 80))
    if rng.random() < 0.2:
        flags["-seg"] = "yes" if program == "blastp" else "no"
    if program in ("blastx", "tblastx") and rng.random() < 0.08:
        flags["-query_gencode"] = rng.choice((2, 4, 11))
    if program in ("tblastn", "tblastx") and rng.random() < 0.08:
        flags["-db_gencode"] = rng.choice((2, 4, 11))
    if program != "blastp" and rng.random() < 0.06:
        flags["-sum_stats"] = "false"
    return flags


def _limits(rng, program):
    flags = {}
    if rng.random() < 0.5:
        flags["-evalue"] = rng.choice(("1e-50", "1e-30", "1e-20", "1e-10", "1e-5", "1e-3", "100"))
    if rng.random() < 0.1:
        flags["-dbsize"] = rng.choice((10**6, 10**9))
    if rng.random() < 0.12:
        flags["-max_target_seqs"] = rng.choice((1, 2, 5))
    if rng.random() < 0.08:
        flags["-max_hsps"] = rng.choice((1, 2))
    if rng.random() < 0.1:
        flags["-qcov_hsp_perc"] = rng.choice((20, 50, 80))
    draw = rng.random()
    if draw < 0.07:
        flags["-culling_limit"] = rng.choice((1, 1, 2, 5))
    elif draw < 0.13:
        flags["-best_hit_overhang"] = rng.choice((0.1, 0.25))
        flags["-best_hit_score_edge"] = rng.choice((0.05, 0.1))
    elif draw < 0.19:
        flags["-subject_besthit"] = None
    return flags


def draw_rare_flags(rng, program, flags):
    """They have a seed of their own, so that adding one leaves the other cases as they were."""
    rare = {}
    if flags.keys() <= {"-task"}:
        return rare
    if rng.random() < 0.06:
        rare["-searchsp"] = rng.choice((10**5, 10**9, 1_750_000_000_000))
    if rng.random() < 0.08 and program in ("blastp", "blastx", "tblastn") and "-ungapped" not in flags:
        rare["-use_sw_tback"] = None
    return rare
