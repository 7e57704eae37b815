"""Dependence between sites: correlated Gaussian noise that any block of sites can compute alone."""

from ghigrid._spatial._bands import (
    BANDS,
    CHECKS,
    DAY,
    MODE_BAND,
    SLOW,
    band_samples,
    check_samples,
    correlations,
)
from ghigrid._spatial._geometry import (
    PARENTS,
    choose_parents,
    coarse_to_fine,
    points_km,
    pooling_weights,
    probe_sites,
)
from ghigrid._spatial._modes import FOURIER, aligned_rows, led_by, mix
from ghigrid._spatial._network import (
    SCHEMA,
    Network,
    NoiseField,
    from_correlations,
    independent,
    regress,
    standardize,
)
