"""Telling whether a selector, a DGP or a metric has changed since its fits were stored."""
