"""Whole-genome alignment: anchors, chains, base-level alignment and rearrangements."""
