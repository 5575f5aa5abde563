"""Alignment kernels: the extensions that grow seeds, SIMD prefilters, and optimal alignment with affine gaps."""
