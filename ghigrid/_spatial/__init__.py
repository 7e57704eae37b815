"""Dependence between sites: correlated Gaussian noise that any block of sites can compute alone."""
