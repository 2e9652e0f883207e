"""Tables that could be misread in silence. Each warning comes on its own fault, and not on a table that lacks it."""

import datetime
import subprocess

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness import UsageError
from harness.tables.options import TableOptions
from harness.tables.reader import read_table
from harness.tables.scales import in_order
from tests.responses import has_glmnet

N = 160


def plain(seed=0, n=N, **columns):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(size=(n, 3)).round(3), columns=["u", "v", "w"])
    frame["y"] = (frame["u"] + rng.normal(size=n)).round(3)
    return frame.assign(**{name: make(rng, frame) for name, make in columns.items()})


def warnings_of(table):
    return [line for line in table.notes if line.startswith("warning")]


def values_of(table, name):
    return next(each for each in table.roles.others if each.name == name).values


def some(rng, labels, shares=None):
    return rng.choice(np.array(labels, dtype=object), N, p=shares)


def with_codes(rng, values, codes):
    return np.where(rng.random(N) < 0.1, rng.choice(codes, N), values)


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda r, f: 32 + 1.8 * f["y"], "--drop c"),
        (lambda r, f: np.exp(f["y"]).round(4), "--drop c"),
        (lambda r, f: np.where(f["y"] > 0.3, "high", "low"), "--drop c"),
        (lambda r, f: f["y"] - f["v"], "v, c add up to y"),
        (lambda r, f: with_codes(r, r.integers(1, 5, N), [8, 9]), "--na c=8,9"),
        (lambda r, f: with_codes(r, r.integers(18, 66, N), [98, 99]), "--na c=98,99"),
        (lambda r, f: with_codes(r, r.integers(0, 11, N), [-9, -4]), "--na c=-9,-4"),
        (lambda r, f: np.where(f.index == 9, 1680, r.normal(170, 8, N).round()), "c is 1680 on line 11"),
        (lambda r, f: np.where(f.index == 0, -371, r.normal(37, 0.5, N).round(1)), "c is -371 on line 2"),
    ],
)
def test_a_column_that_would_mislead_is_named_first(read, make, said):
    assert said in read(plain(c=make)).notes[0]


@settings(max_examples=25)
@given(seed=st.integers(0, 10**6), is_sorted=st.booleans())
def test_ordinary_columns_raise_no_warning(seed, is_sorted):
    frame = plain(
        seed,
        income=lambda r, f: r.lognormal(10, 1.2, N).round(),
        visits=lambda r, f: r.poisson(2, N),
        age=lambda r, f: r.integers(18, 100, N),
        mood=lambda r, f: r.integers(-3, 4, N),
        score=lambda r, f: r.integers(0, 10, N),
        rare=lambda r, f: 1 * (r.random(N) < 0.05),
        close=lambda r, f: f["y"] + 0.5 * r.normal(size=N),
    )
    frame = frame.sort_values("y") if is_sorted else frame
    assert warnings_of(read_table(TableOptions(data=frame, target="y"), keep_copies=False)) == []


def test_a_threshold_that_makes_the_classes_is_a_leak(read):
    frame = plain(y=lambda r, f: np.where(f["v"] > 0.8, "ill", "well"))
    assert "v all but fixes y" in warnings_of(read(frame))[0]


def test_codes_are_made_missing_column_by_column(read):
    frame = plain(
        scale=lambda r, f: with_codes(r, r.integers(1, 6, N), [7, 9]), count=lambda r, f: r.integers(0, 12, N)
    )
    table = read(frame, na=["scale=7,9", "count=50"], missing="impute")
    assert np.nanmax(values_of(table, "scale")) == 5
    assert values_of(table, "count").tolist() == frame["count"].tolist()
    assert warnings_of(table) == ["warning: --na 'count=50' matches nothing"]


def test_rows_in_order_of_time_are_told_from_rows_that_a_column_explains(read):
    days = pd.date_range("2019-03-01", periods=N).astype(str)
    walks = plain(day=lambda r, f: days).assign(u=lambda f: f["w"].cumsum(), y=lambda f: f["y"].cumsum())
    assert "--lags 1" in warnings_of(read(walks))[0]
    assert read(walks).is_in_order
    assert not read(walks, lags=1).is_in_order
    assert not read(walks, independent_rows=True).is_in_order
    assert not read(walks.assign(y=3 * walks["u"] + 3 * np.random.default_rng(5).normal(size=N))).is_in_order


def test_rows_that_lack_a_covariate_go_and_imputing_it_is_warned_of(read):
    frame = plain(v=lambda r, f: f["v"].mask(f.index % 3 == 0), w=lambda r, f: f["w"].mask(f.index % 4 == 1))
    assert len(read(frame, adjust=["v"]).dataset.y) == frame["v"].count()
    assert "covariate v is imputed, so its proxies" in read(frame, adjust=["v"], missing="impute").notes[0]


def test_gaps_that_predict_the_response_can_be_selected(read):
    frame = plain(w=lambda r, f: f["w"].mask(f["y"] > 0.8), v=lambda r, f: f["v"].mask(r.random(N) < 0.3))
    assert read(frame).dataset.feature_names == ["u", "v", "w", "w is missing"]
    assert read(frame, missing="impute").dataset.feature_names == ["u", "v", "w"]
    assert "the gaps in w predict y" in str(read(frame, missing="impute").notes)


def test_dropped_rows_that_hold_most_events_are_warned_of(read):
    frame = plain(y=lambda r, f: r.exponential(size=N), died=lambda r, f: 1 * (f.index < 20))
    assert "12 of the 20 events" in read(frame.assign(w=frame["w"].mask(frame.index < 12)), event="died").notes[0]
    assert not warnings_of(read(frame.assign(w=frame["w"].mask(frame.index % 14 == 0)), event="died"))


def test_a_column_that_is_mostly_missing_is_kept_by_the_flag_that_its_note_names(read):
    frame = plain(w=lambda r, f: f["w"].mask(f.index % 3 > 0))
    assert "most values missing: w (--numeric" in str(read(frame).notes)
    assert "w" in read(frame, numeric=["w"]).dataset.feature_names


@pytest.mark.parametrize(("tick", "share"), [("x", 0.2), ("Checked", 0.95), (1, 0.5)])
def test_a_blank_is_a_tick_boxs_other_label(read, tick, share):
    frame = plain(box=lambda r, f: some(r, [tick, None], [share, 1 - share]))
    data = read(frame).dataset
    assert data.feature_names[-1] == f"box={tick}"
    assert ((data.X[:, -1] > 0) == frame["box"].notna()).all()
    assert read(frame, target="box").dataset.y.sum() == frame["box"].count()


@pytest.mark.parametrize(
    ("cells", "flags", "expected"),
    [
        (["<4", "≤ 6", ">90", 5, 6, 7, 8, 9], {}, [2, 3, 90]),
        (["1:02:30", "45:15", "0:59:45"], {}, [62.5, 45.25, 59.75]),
        (["08:30", "17:45", "12:00"], {"numeric": ["c"]}, [8.5, 17.75, 12]),
        (["1970-01-11", "1971-01-01", "1970-02-01"], {"numeric": ["c"]}, [10, 365, 31]),
        (["11.01.1970", "31.01.1970", "01.02.1970"], {"numeric": ["c"]}, [10, 30, 31]),
        (["Often", "never", "Always", "Rarely"], {}, [3, 1, 4]),
        (["Very satisfied", "Dissatisfied", "Neutral", "Satisfied"], {}, [4, 1, 2]),
    ],
)
def test_cells_that_stand_for_numbers(read, cells, flags, expected):
    table = read(plain(c=lambda r, f: np.resize(np.array(cells, dtype=object), N)), **flags)
    assert values_of(table, "c")[:3].tolist() == expected
    assert any(" in c (--" in line for line in table.notes)


def test_a_spreadsheets_durations_and_dates_of_two_readings(read):
    frame = plain(
        c=lambda r, f: np.resize(np.array([datetime.timedelta(hours=h) for h in (1, 30, 2)], dtype=object), N)
    )
    assert np.ptp(values_of(read(lambda path: frame.to_excel(path, index=False)), "c")) > 0
    with pytest.raises(UsageError, match="day or the month first"):
        read(plain(c=lambda r, f: some(r, ["01/02/2024", "03/04/2024"])), numeric=["c"])


@pytest.mark.parametrize("labels", ["2M 3M 1X 2X", "<18 18-64 >64", "0/0 0/1 1/1", "low medium high", "0 1 2 >2"])
def test_labels_that_look_like_numbers_or_scales_stay_labels(read, labels):
    assert set(values_of(read(plain(c=lambda r, f: some(r, labels.split()))), "c")) == set(labels.split())


def test_a_pair_of_numbers_is_two_columns_also_as_a_covariate(read):
    frame = plain(bp=lambda r, f: [f"{a} / {b}" for a, b in r.integers((100, 60), (180, 99), (N, 2))])
    for flags in ({}, {"numeric": ["bp"]}):
        assert values_of(read(frame, **flags), "bp (second)")[0] == float(frame["bp"][0][-2:])
    assert read(frame, adjust=["bp"]).dataset.covariates.shape[1] == 2


def test_labels_are_put_in_their_own_order():
    for labels in (["<18", "18-64", "65+", "100+"], ["none", "mild", "severe"], ["dose 2", "dose 10"]):
        assert in_order(reversed(labels)) == labels


def test_numbers_handed_out_in_turn_are_ids_but_a_sorted_quantity_is_not(read):
    serial, size = (
        (lambda r, f: 7000 + r.integers(1, 90, N).cumsum()),
        lambda r, f: np.sort(r.normal(5e6, 5e5, N)).round(),
    )
    assert read(plain(ticket=serial, size=size)).dataset.feature_names == ["u", "v", "w", "size"]


def test_groups_that_are_named_on_their_first_row_are_filled_down(read):
    frame = plain(who=lambda r, f: [f"p{i}" if i % 5 == 0 else None for i in range(N)])
    assert read(frame, groups="who").dataset.groups.tolist() == (np.arange(N) // 5).tolist()


def test_the_commonest_label_is_no_reference_if_it_is_the_one_that_differs(read):
    frame = plain(ward=lambda r, f: some(r, list("ABCD"), [0.4, 0.2, 0.2, 0.2]))
    shifted = frame.assign(y=frame["y"] + 3 * (frame["ward"] == "A"))
    assert "ward=A" in read(shifted).dataset.feature_names
    for table in (read(frame), read(shifted, reference=["ward=a"]), read(shifted, keep_copies=True)):
        assert "ward=A" not in table.dataset.feature_names


@pytest.mark.parametrize(
    ("make", "effect", "hint", "flags", "added"),
    [
        (lambda r, f: r.integers(1, 7, N), lambda c: 3 * (c % 2), "--categorical c", {"categorical": ["c"]}, "c=2"),
        (lambda r, f: r.lognormal(0, 2, N), np.log, "--log c", {"log": ["c"]}, "log(c)"),
        (lambda r, f: r.normal(50, 1, N), lambda c: 2 * (c - 50) ** 2, "--squares", {"squares": True}, "c^2"),
    ],
)
def test_a_shape_that_a_line_would_miss_gets_a_hint_whose_flag_ends_it(read, make, effect, hint, flags, added):
    frame = plain(c=make)
    assert hint not in str(read(frame).notes)
    frame["y"] += effect(frame["c"])
    assert hint in str(read(frame).notes)
    table = read(frame, reference=["c=1"] * ("categorical" in flags), **flags)
    assert added in table.dataset.feature_names
    assert hint not in str(table.notes)


def test_what_has_no_logarithm_is_refused(read):
    with pytest.raises(UsageError, match="'u' is negative"):
        read(plain(), log=["u"])
    with pytest.raises(UsageError, match="counts or classes"):
        read(plain(y=lambda r, f: r.poisson(3, N)), log=["y"], family="poisson")


@pytest.mark.parametrize("rows", [["m,s,-,%"], ["How tall?,How old?,How fast?,Why?", "{a},{b},{c},{d}"]])
def test_rows_of_units_and_questions_are_skipped(read, rows):
    header, *body = plain().to_csv(index=False).splitlines()
    np.testing.assert_array_equal(read("\n".join([header, *rows, *body])).dataset.X, read(plain()).dataset.X)


def test_parquet_keeps_what_pandas_knew(read):
    frame = plain(arm=lambda r, f: pd.Categorical(r.integers(1, 4, N)), tube=lambda r, f: r.permutation(N) * 1.5)
    frame["y"] = pd.Categorical(np.where(frame["y"] > 1, "a", "z"), ["z", "a"])
    data = read(frame.set_index("tube").to_parquet).dataset
    assert [name[:4] for name in data.feature_names] == ["u", "v", "w", "arm=", "arm="]
    assert data.y.sum() == (frame["y"] == "a").sum()


def test_loose_arff_ranking_libsvm_and_two_channels_are_read(read):
    homes = ["big flat", "50% share", "hut"]
    rows = [
        f"{i % 7}, {homes[i % 3]!r}, {i * i % 11} % it's {i}" if i % 3 == 1 else f"{i % 7},{homes[i % 3]},{i * i % 11}"
        for i in range(30)
    ]
    header = "@relation r\n@attribute a real % cm\n@attribute h {big flat, '50% share', hut} % kind\n@attribute y real"
    assert set(values_of(read("\n".join([header, "@data", *rows])), "h")) == set(homes)
    ranking = "".join(f"{i % 4} qid:{i // 5} 1:{i * i % 7} 2:{i % 3}\n" for i in range(30))
    assert read(ranking, groups="qid").dataset.groups.max() == 5
    lines = [["!Sample_characteristics_ch1", *["y: a", "y: b"] * 5], ["!Sample_characteristics_ch2", *["y: pool"] * 10]]
    lines += [["!series_matrix_table_begin"], ["ID", *"abcdefghij"], ["p", *"3141592653"], ["!series_matrix_table_end"]]
    assert read("\n".join(map("\t".join, lines))).dataset.y.tolist() == [0, 1] * 5


@pytest.mark.skipif(not has_glmnet(), reason="needs R")
def test_rs_levels_value_labels_and_other_objects(read, tmp_path):
    script = """
        d <- data.frame(x = sin(1:40), y = factor(rep(c("well", "well", "well", "ill"), 10), c("well", "ill")))
        fit <- lm(as.numeric(y) ~ x, d); helper <- function(z) z + 1; formula <- y ~ x
        d$job <- structure(rep(1:5, 8) + 0, labels = c(a = 1, b = 2, c = 3, d = 4, e = 5), class = "haven_labelled")
        save(fit, helper, d, formula, file = "all.rda")"""
    subprocess.run(["Rscript", "-e", script], cwd=tmp_path, check=True)
    table = read((tmp_path / "all.rda").read_bytes())
    assert table.dataset.feature_names == ["x", "job=b", "job=c", "job=d", "job=e"]
    assert table.dataset.y.sum() == 10
    assert "fit (no table), helper (no table)" in str(table.notes)


@pytest.mark.parametrize("slip", ["urban.", "ｕｒｂａｎ", "*urban*"])
def test_a_rare_spelling_of_a_common_label_is_warned_of(read, slip):
    frame = plain(c=lambda r, f: [slip, *some(r, ["urban", "rural", "urban+"])[1:]])
    assert [f"'urban' and {slip!r} apart" in line for line in warnings_of(read(frame))] == [True]
