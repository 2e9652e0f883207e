"""A small table, saved in many ways, must give the clean file's design and so its selection."""

import bz2
import gzip
import lzma

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness import UsageError
from harness.tables import options
from harness.tables.numerals import parse_number
from harness_selectors import ABESS

_rng = np.random.default_rng(0)
CLEAN = pd.DataFrame(
    {
        "größe": _rng.normal(170, 10, 40).round(1),
        "income": _rng.integers(900, 2_000_000, 40),
        "share": _rng.integers(1, 99, 40) / 100,
        "noise": _rng.normal(size=40).round(2),
        "city": _rng.choice(["Köln", "Lyon", "São Paulo"], 40),
    }
)
CLEAN["y"] = (
    CLEAN["größe"] / 5 + CLEAN["income"] / 3e5 + 4 * (CLEAN["city"] == "Lyon") + _rng.normal(0, 0.3, 40)
).round(2)


def csv(frame=CLEAN, **settings):
    return frame.to_csv(**{"index": False} | settings)


def styled(**formats):
    return CLEAN.assign(**{name: CLEAN[name].map(style) for name, style in formats.items()})


def with_cell(value, column="noise", row=3):
    frame = CLEAN.astype({column: object})
    frame.loc[row, column] = value
    return frame


def workbook(path):
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        pd.DataFrame({"about": ["a survey"]}).to_excel(book, sheet_name="notes")
        CLEAN.to_excel(book, sheet_name="data", startrow=2, startcol=1)
        book.sheets["data"]["A1"] = "Survey of 2024"


WAYS = {
    "tsv": csv(sep="\t"),
    "pipes": csv(sep="|"),
    "spaces and tabs": csv(sep=" ", quoting=2).replace(" ", "   ").replace('   "y"', '\t"y"').replace('"   ', '"\t'),
    "write.table with decimal commas": csv(sep=" ", decimal=",", index=True, index_label=False),
    "bzip2": bz2.compress(csv().encode()),
    "xz": lzma.compress(csv().encode()),
    "zip": lambda path: CLEAN.to_csv(path, index=False, compression="zip"),
    "row numbers with a gap": csv(CLEAN.assign(obs=np.delete(np.arange(1, 43), [7, 30]))),
    "an id with a repeat": csv(CLEAN.assign(ID=np.r_[905, np.arange(39) * 5 + 900])),
    "packed dates": csv(CLEAN.assign(day=pd.date_range("2020-01-20", periods=40).strftime("%Y%m%d"))),
    "mean and spread at the foot": csv(CLEAN.rename_axis("name").rename("n{}".format), index=True)
    + "Mean,1,2,3,4,,5\nSD,1,2,3,4,,5\n",
    "unlabelled sums": csv(pd.concat([CLEAN, CLEAN.sum(numeric_only=True).to_frame().T])),
    "unlabelled means": csv(pd.concat([CLEAN, CLEAN.mean(numeric_only=True).round(3).to_frame().T])),
    "crlf": csv(lineterminator="\r\n"),
    "old mac": csv(lineterminator="\r"),
    "quoted": csv(quoting=1),
    "gzip": gzip.compress(csv().encode()),
    "bom": csv().encode("utf-8-sig"),
    "utf-16": csv(sep="\t").encode("utf-16"),
    "utf-16 with no mark": csv().encode("utf-16-le"),
    "cp1252": csv().encode("cp1252"),
    "decimal commas": csv(sep=";", decimal=","),
    "quoted decimal commas": csv(decimal=","),
    "excel's hint": "sep=;\n" + csv(sep=";"),
    "thousands": csv(styled(income="{:,}".format)),
    "thousands, european": csv(styled(income=lambda x: f"{x:,} €".replace(",", ".")), sep=";", decimal=","),
    "thousands, spaced": csv(styled(income=lambda x: f"{x:,}".replace(",", "\u202f"))),
    "currency": csv(styled(income="${:,.2f}".format, noise=lambda x: f"(£{-x})" if x < 0 else f"£{x}")),
    "K and M": csv(styled(income=lambda x: f"€{x / 1e6}M" if x > 1e6 else f"€{x / 1e3}K")),
    "percent": csv(styled(share="{:.0%}".format)),
    "units": csv(styled(größe="{} cm".format)),
    "other units": csv(CLEAN.assign(income=CLEAN["income"] * 1e-12, y=CLEAN["y"] * 1e6 + 5)),
    "title": "Survey\nExported on Monday, 3 June\n\n" + csv(),
    "padded title": "y by city,,,,,\n,,,,,\n" + csv(),
    "empty rows": csv().replace("\n", "\n\n,,,,,\n", 4),
    "footer": csv() + "Total,1,2,3,,4\nSource: our survey\n",
    "trailing separators": csv().replace("\n", ",\n"),
    "spaces and case": csv(styled(city=lambda x: f" {x.upper()} ").rename(columns=lambda x: f" {x.upper()} ")),
    "pandas' index": csv(CLEAN.set_axis(range(500, 100, -10)), index=True),
    "pandas' index, saved twice": csv(CLEAN.rename_axis("Unnamed: 0").reset_index(), index=True),
    "R's row names": csv(index=True, index_label=False),
    "identifiers": csv(CLEAN.assign(name=[f"n{i}" for i in range(40)], user_id=np.arange(40) * 7 + 1000)),
    "dates": csv(CLEAN.assign(day=pd.date_range("2020-01-01", periods=40).strftime("%d.%m.%Y"))),
    "constant and duplicate": csv(CLEAN.assign(one=1, kind="a", inches=CLEAN["größe"] / 2.54)),
    "xlsx": workbook,
    "parquet": lambda path: CLEAN.set_axis(np.arange(40) ** 2).to_parquet(path),
}


@pytest.mark.parametrize("way", WAYS)
def test_every_way_of_saving_gives_the_clean_files_selection(read, way):
    clean, data = read(csv()).dataset, read(WAYS[way]).dataset
    names = [name.casefold() for name in data.feature_names]
    assert names == [name.casefold() for name in clean.feature_names]
    np.testing.assert_allclose(data.X, clean.X, atol=1e-9)
    np.testing.assert_allclose(data.y, clean.y, atol=1e-9)
    assert {"grösse", "income"} < {names[j] for j in ABESS().fit(data.X, data.y).get_support(indices=True)}


def test_the_clean_files_numbers_are_its_own(read):
    data = read(csv()).dataset
    np.testing.assert_allclose(data.X[:, 1], (CLEAN["income"] - CLEAN["income"].mean()) / CLEAN["income"].std(ddof=0))


@pytest.mark.parametrize("token", ["", "NA", "?", " n/a ", "NaN", "#N/A", "null", "#DIV/0!"])
def test_missing_values(read, token):
    table = read(csv(with_cell(token)))
    np.testing.assert_allclose(table.dataset.X, read(csv(CLEAN.drop(3))).dataset.X)
    assert any("dropped 1 row missing noise" in note for note in table.notes)


def test_a_table_with_no_complete_row_is_imputed_and_says_so(read):
    frame = CLEAN.astype(object)
    for row in range(40):
        frame.iloc[row, row % 5] = None
    table = read(csv(frame.assign(sparse=[1, 2] + [None] * 38)))
    assert len(table.dataset.y) == 40
    assert "imputed" in str(table.notes)
    assert "most values missing: sparse" in str(table.notes)
    with pytest.raises(UsageError, match="only 0 usable rows"):
        read(csv(frame), missing="drop")


@pytest.mark.parametrize(
    ("way", "note"),
    [
        ("identifiers", "dropped identifiers: name, user_id"),
        ("dates", "dropped dates: day"),
        ("constant and duplicate", "2 constant columns: one, kind"),
        ("constant and duplicate", "inches (= größe)"),
        ("pandas' index", "unnamed index column"),
        ("cp1252", "read as cp1252"),
        ("title", "2 title rows"),
        ("tsv", "city (3 categories"),
    ],
)
def test_what_is_dropped_or_encoded_is_stated_on_standard_error(read, capsys, way, note):
    read(WAYS[way])
    assert note in " ".join(capsys.readouterr().err.split())


def test_a_stray_word_stops_the_reading_until_a_flag_settles_it(read):
    with pytest.raises(UsageError, match=r"'noise' has numbers, and 'broken' on line 5.*--na.*--categorical"):
        read(csv(with_cell("broken")))
    assert len(read(csv(with_cell("broken")), na=["Broken"]).dataset.y) == 39
    assert "noise" not in read(csv(with_cell("broken")), drop=["NOISE"]).dataset.feature_names
    assert (
        "noise=broken" in read(csv(with_cell("broken")), categorical=["noise"], keep_copies=True).dataset.feature_names
    )


def test_an_ambiguous_mark_is_settled_by_other_columns_or_by_the_flag(read):
    rows = [f"{i % 7}\t{900 + 20 * i:,}" for i in range(12)]
    text = "y\tx\n" + "\n".join(rows)
    with pytest.raises(UsageError, match=r"'1,000' on line 7.*--decimal"):
        read(text)
    assert (np.diff(read(text, decimal=".").dataset.X[:, 0]) > 0).all()
    assert np.argmax(read(text, decimal=",").dataset.X[:, 0]) == 4
    assert (np.diff(read(text.replace("\n1\t", "\n1.5\t")).dataset.X[:, 0]) > 0).all()


def test_another_alphabets_code_page(read):
    frame = CLEAN.drop(columns="city").rename(columns={"größe": "высота", "income": "доходы", "y": "цена"})
    assert read(csv(frame).encode("cp1251"), target="ЦЕНА").dataset.feature_names[:2] == ["высота", "доходы"]


def test_two_classes_of_text(read):
    data = read(csv(CLEAN.assign(y=["yes", "No", "YES ", "no"] * 10))).dataset
    assert (data.family, data.y[:4].tolist()) == ("binomial", [1, 0, 1, 0])


def test_interactions_do_not_depend_on_origin_or_unit(read):
    first = read(csv(), interactions=True, drop=["city,share"]).dataset
    second = read(csv(CLEAN.assign(größe=CLEAN["größe"] * 1.8 + 32)), interactions=True, drop=["city", "share"]).dataset
    assert first.feature_names[3:] == ["größe:income", "größe:noise", "income:noise"]
    np.testing.assert_allclose(first.X, second.X, atol=1e-9)


def test_lags_look_back_whichever_way_the_dates_run(read):
    series = pd.DataFrame({"day": pd.date_range("2020-01-01", periods=40), "y": CLEAN["y"]})
    packed, years = series.assign(day=series["day"].dt.strftime("%Y%m%d")), series.assign(day=range(1980, 2020))
    for text in (csv(years[::-1].rename(columns={"day": "FY"})), csv(years[::-1].rename(columns={"day": ""}))):
        assert read(text, lags=2).dataset.y == pytest.approx(read(series, lags=2).dataset.y)
    months, quarters = (pd.period_range("2011-01", periods=40, freq=each) for each in "MQ")
    others = [series.assign(day=each)[::-1] for each in (months.strftime("%b-%y"), quarters.astype(str))]
    for frame in (series, series[::-1], packed[::-1], *others, series[["y"]]):
        data = read(csv(frame), lags=2).dataset
        assert data.feature_names == ["y_lag1", "y_lag2"]
        assert np.corrcoef(data.X[:, 1], CLEAN["y"][:-2])[0, 1] == pytest.approx(1)
        assert np.corrcoef(data.y, CLEAN["y"][2:])[0, 1] == pytest.approx(1)


def test_a_run_keeps_duplicates_and_marks_them(read):
    data = read(csv(CLEAN.drop(columns="city").assign(minus=-CLEAN["share"])), keep_copies=True).dataset
    assert data.copy_of.tolist() == [0, 1, 2, 3, 2]


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        ("", {}, "empty"),
        ("a,y\n", {}, "no rows"),
        (csv(), {"target": "incme"}, "did you mean 'income'"),
        (csv(), {"drop": ["nose"]}, "did you mean 'noise'"),
        (csv(), {"target": "city", "family": "binomial"}, "3 values"),
        (csv(), {"lags": 50}, "leaves none"),
        (csv(CLEAN.assign(y=1)), {}, "same in every row"),
        (csv(CLEAN[["y"]]), {}, "no column"),
        (csv(CLEAN.rename(columns={"noise": "y"})), {}, "both called"),
        (csv(with_cell("inf")), {}, "'inf' on line 5"),
        (csv(with_cell("3 kg").replace(CLEAN["noise"][5], "4 lbs")), {}, "mixes units"),
        (csv() + "1,2,3,4,Lyon,5,6\n", {}, "line 42 has 7 cells"),
        (csv() + "1,2,3\n", {}, "line 42 has 3 cells"),
        (gzip.compress(csv().encode())[:-30], {}, "damaged"),
        (b"PK\x03\x04 not really", {}, "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0 old", {}, "not a readable xls"),
        (csv().encode().replace(b"noise", b"n\xf6ise"), {}, "stray byte on line 1"),
        (bytes(range(256)), {}, "not text"),
        (workbook, {"sheet": "date"}, "did you mean 'data'"),
    ],
    ids=lambda value: value if isinstance(value, str) and 0 < len(value) < 30 else "",
)
def test_a_bad_table_gets_its_cause(read, content, settings, message):
    with pytest.raises(UsageError, match=message):
        read(content, **settings)


def test_sizes_beyond_the_limits_are_refused(read, monkeypatch):
    monkeypatch.setattr(options, "MOST_BYTES", 20_000)
    monkeypatch.setattr(options, "MOST_CELLS", 500)
    with pytest.raises(UsageError, match="larger than the limit"):
        read(gzip.compress(csv().encode() * 100))
    with pytest.raises(UsageError, match="--interactions"):
        read(csv(), interactions=True)


@given(
    st.integers(-(10**11), 10**11),
    st.sampled_from([",.", ".,", " ,", "'.", " ."]),
    st.sampled_from(["{}", "€{}", "{} $"]),
)
def test_numbers_round_trip_in_any_convention(cents, marks, form):
    text = form.format(f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks)))
    assert parse_number(text, marks[1]).value == cents / 100


@pytest.mark.parametrize(
    ("text", "value"), [("€565K", 565_000), ("5'7", 67), ("159lbs", 159), ("88+2", 90), ("−1e-3", -0.001)]
)
def test_unusual_numbers(text, value):
    assert parse_number(text, ".").value == value
