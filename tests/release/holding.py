"""Comparing with what a release wrote."""

import io

import pandas as pd


def read(path):
    return pd.read_csv(path, dtype={"selected": str})


def assert_holds(found, expected, but=()):
    """Later releases may add columns."""
    expected = expected.drop(columns=list(but))
    assert len(expected)
    found = read(io.StringIO(found.to_csv(index=False)))
    pd.testing.assert_frame_equal(found[expected.columns], expected, check_dtype=False, rtol=1e-6)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
