"""SLOPE's sorted L1 penalty, by proximal gradient on a Gram matrix."""
