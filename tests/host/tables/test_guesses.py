"""A guess that merges or reinterprets values needs evidence, is stated, and can be undone."""

import numpy as np
import pandas as pd
import pytest

from harness import UsageError

N = 60


def with_column(cells, name="c", **others):
    rng = np.random.default_rng(0)
    columns = {"x": rng.normal(size=N).round(3), name: np.resize(np.array(cells, dtype=object), N)}
    return pd.DataFrame({"y": rng.normal(size=N).round(3)} | columns | others)


def column_of(table, name="c"):
    return next(column for column in table.roles.in_order if getattr(column, "name", None) == name)


@pytest.mark.parametrize(
    "labels",
    [
        *("TT Tt tt", "B/B B/b b/b", "RrYy RRYY rryy", "Xy xY XY PQ", "R r", "A a B b"),
        *("+ -", "- +/- + +++", "- 1+ 2+"),
        *("1A 1B 2B 4C", "1B 2B 3B", "1 2 2b 3", "3 4 4S", "3+4 4+3 3+3", "1st 2nd 3rd", "45M 32F 51F"),
        *("2Bed 2Bed 2Bed Loft", "1Story 1Story 2Story 1.5Fin SLvl"),
    ],
)
def test_labels_stay_as_written(read, labels):
    frame = with_column(labels.split())
    assert column_of(read(frame)).values.tolist() == frame["c"].tolist()


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("900M 1B 2B", [9e8, 1e9, 2e9]),
        ("$1B $2B $3B", [1e9, 2e9, 3e9]),
        ("1.5B 2B 3B", [1.5e9, 2e9, 3e9]),
        ("5K 1M 800", [5e3, 1e6, 800]),
        ("20C 25C 37C", [20, 25, 37]),
        ("5g 7g 9g", [5, 7, 9]),
        ("1 - 3", [1, np.nan, 3]),
    ],
)
def test_numbers_with_evidence_stay_numbers(read, cells, values):
    np.testing.assert_array_equal(column_of(read(with_column(cells.split()))).values[:3], values)


@pytest.mark.parametrize(
    ("cells", "guessed", "note", "flag", "undone"),
    [
        ("Red red Red blue", {"Red", "blue"}, "merged spellings", "verbatim", {"Red", "red", "blue"}),
        ("M F M F m f", {"M", "F"}, "merged spellings", "verbatim", {"M", "F", "m", "f"}),
        ("ZA NA BW", {"ZA", "BW"}, "read 'NA' as missing", "verbatim", {"ZA", "NA", "BW"}),
        ("low - high", {"low", "high"}, "read '-' as missing", "verbatim", {"low", "-", "high"}),
        ("1B 2B 5B", {"1B", "2B", "5B"}, "codes such as '1B'", "numeric", {1e9, 2e9, 5e9}),
        ("02139 10001 94305", {2139, 10001, 94305}, "may be codes", "categorical", {"02139", "10001", "94305"}),
        ("1.1 1.10 1.2", {1.1, 1.2}, "may be codes", "categorical", {"1.1", "1.10", "1.2"}),
        ("1K 2K 4K", {1e3, 2e3, 4e3}, "thousands", "categorical", {"1K", "2K", "4K"}),
        ("20200101 20200202 20200303", {"20200101", "20200202", "20200303"}, "YYYYMMDD", "numeric", None),
    ],
)
def test_a_guess_is_stated_with_the_flag_that_undoes_it(read, cells, guessed, note, flag, undone):
    frame = with_column(cells.split())
    table = read(frame)
    assert set(column_of(table).values) - {None} == guessed
    assert any(note in line and f"in c (--{flag}" in line for line in table.notes)
    assert set(column_of(read(frame, **{flag: ["c"]})).values) == (undone or set(map(float, guessed)))


@pytest.mark.parametrize("code", ["-999", "-999.00", "-9.99e2"])
def test_a_code_for_missing_values_is_noticed_and_matched_by_value(read, code):
    frame = with_column([code, *np.linspace(-3, 3, 29).round(2)])
    assert "--na -999 makes it missing" in str(read(frame).notes)
    table = read(frame, na=["-999", "-77"])
    assert len(table.dataset.y) == N - 2
    assert "--na '-77' matches nothing" in str(table.notes)
    assert "looks like a code" not in str(table.notes)


@pytest.mark.parametrize("cells", [range(1, 10), range(60, 100), [0, 1], [-1, 0, 1]])
def test_an_ordinary_largest_value_is_no_code(read, cells):
    assert "looks like a code" not in str(read(with_column(list(cells))).notes)


def test_all_the_troublesome_columns_are_reported_at_once(read):
    frame = with_column([1, 2, 3, "lost"], d=np.resize([*(f"{i} kg" for i in range(29)), "4 lbs"], N))
    with pytest.raises(UsageError, match=r"(?s)3 columns.*'c' has numbers.*'e' has numbers.*'d' mixes units"):
        read(frame.assign(e=frame["c"]))


@pytest.mark.parametrize("cells", [[3, 1, 7], ["u", "v"], ["NA", 4, 5]])
def test_a_file_with_no_header_is_refused_until_the_flag_says_so(read, cells):
    frame = with_column(cells)
    frame.loc[9, "x"] = 1  # which could be taken for the target's name
    text = frame.to_csv(header=False, index=False)
    with pytest.raises(UsageError, match=r"no header.*--no-header"):
        read(text, target="1")
    np.testing.assert_allclose(read(text, target="1", no_header=True).dataset.X, read(frame).dataset.X)


@pytest.mark.parametrize("names", [[0, 1, 2], [2001, 2002, 2003], ["y", 900, 1204]])
def test_numbers_can_be_names(read, names):
    frame = with_column(np.arange(N) % 7).set_axis(names, axis=1)
    assert read(frame, target=str(names[0])).dataset.feature_names == list(map(str, names[1:]))


@pytest.mark.parametrize(
    ("name", "cells", "others", "note"),
    [
        ("kind", [1, 2, 3], {}, "3 in 20 rows), and is fitted as a quantity. If they are codes of classes, give --"),
        ("case", [1, 2, 1, 2, -9], {}, "--na -9 makes it missing"),
        ("visits", np.random.default_rng(0).geometric(0.15, N) - 1, {}, "may be counts"),
        ("os_months", np.arange(N) * 1.5, {"os_status": np.arange(N) % 2}, "survival time"),
        ("ill", ["yes"] * 2 + ["no"] * (N - 2), {}, "in 58 rows and 2 rows"),
        ("ill", ["yes"] * 2 + ["no"] * (N - 2), {}, "class yes has only 2 rows"),
    ],
)
def test_what_is_assumed_of_the_target_is_said(read, name, cells, others, note):
    assert note in str(read(with_column(cells, name, **others), target=name).notes)


def test_the_remedies_for_a_target_of_codes(read):
    frame = with_column([1, 2, -9])
    assert read(frame, target="c", na=["-9"]).dataset.y.tolist() == [0, 1] * 20
    assert read(frame, target="c", positive="1").dataset.y.tolist() == [1, 0, 0] * 20
    assert "warning" not in str(read(with_column([1, 2, 3])).notes)
