"""Least-angle paths on a problem's columns and on columns of noise."""
