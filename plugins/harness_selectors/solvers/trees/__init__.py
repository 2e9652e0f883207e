"""Regression trees that are grown only for what each column gains in them."""
