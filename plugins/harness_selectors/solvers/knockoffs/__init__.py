"""Knockoff copies, and the covariance that they rest on."""
