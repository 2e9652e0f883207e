"""Tables of survival times, counts and classes, with weights, offsets and factors; and large sparse files."""

import numpy as np
import pandas as pd
import pytest
from bed_reader import to_bed
from scipy import sparse
from sklearn.datasets import dump_svmlight_file

import harness
from harness.planning.study import Study
from harness.tables.formats import plink
from harness.tables.reader import read_table
from tests.responses import drawn

pytestmark = pytest.mark.usefixtures("forked_workers")


def frame_of(family, **more):
    X, y, _ = drawn(family, n=150, p=6)
    response = {"y": y[:, 0], "status": y[:, 1]} if family == "cox" else {"y": y}
    return pd.DataFrame(X, columns=list("abcdef")).assign(**response).assign(**more)


def read(data, **flags):
    return read_table(Study.of(data=data, target="y", **flags), keep_copies=False)


@pytest.mark.parametrize(
    "codes",
    [
        (0, 1),
        (1, 2),
        (False, True),
        ("Alive", "Dead"),
        ("censored", "Death"),
        ("no", "yes"),
        ("0:LIVING", "1:DECEASED"),
        ("Living", "Gone"),
    ],
)
def test_an_event_column_is_read_in_its_usual_codings_and_a_note_says_how(codes):
    frame = frame_of("cox")
    table = read(frame.assign(status=[codes[int(each)] for each in frame["status"]]), event="status")
    np.testing.assert_array_equal(table.dataset.y, frame[["y", "status"]])
    assert any("is the event" in note for note in table.notes)
    assert table.dataset.feature_names == list("abcdef")


def test_positive_sets_the_event_and_three_codes_need_it():
    frame = frame_of("cox", status=np.arange(150) % 3)
    with pytest.raises(harness.UsageError, match=r"3 codes.*--positive"):
        read(frame, event="status")
    np.testing.assert_array_equal(read(frame, event="status", positive="2").dataset.y[:, 1], frame["status"] == 2)


@pytest.mark.parametrize(
    ("family", "change", "flags", "reason"),
    [
        ("cox", {"y": np.arange(150) - 2.5}, {"event": "status"}, "negative in 3 rows"),
        ("cox", {"y": np.arange(150.0)}, {"event": "status"}, "zero in 1 row"),
        ("cox", {"status": 0}, {"event": "status"}, "no events"),
        ("cox", {"status": ["red", "blue"] * 75}, {"event": "status"}, "--positive"),
        ("cox", {"alive": ["yes", "no"] * 75}, {"event": "alive"}, "by its name.*--positive"),
        ("cox", {}, {"family": "cox"}, "go together"),
        ("cox", {}, {"event": "y"}, "cannot be the event"),
        ("poisson", {"y": np.arange(150) - 1}, {"family": "poisson"}, "cannot be negative"),
        ("poisson", {}, {"family": "poisson", "weights": "f"}, "weights cannot be negative"),
        ("poisson", {"e": np.arange(150) * 9}, {"family": "poisson", "offset": "e"}, "its logarithm"),
        ("multinomial", {}, {"family": "multinomial", "offset": "a"}, "no meaning"),
        ("gaussian", {}, {"family": "multinomial"}, "50 classes are the most"),
    ],
)
def test_bad_input_is_named(family, change, flags, reason):
    with pytest.raises(harness.UsageError, match=reason):
        read(frame_of(family, **change), **flags)


def test_overdispersion_is_noted_only_where_there_is_some():
    frame = frame_of("poisson")
    spread = frame.assign(y=np.random.default_rng(0).poisson(frame["y"] * 3))
    notes = [" ".join(read(each, family="poisson").notes) for each in (frame, spread)]
    assert ["overdispersed" in each for each in notes] == [False, True]


def test_rows_with_no_weight_or_offset_are_left_out_with_their_other_columns():
    frame = frame_of("poisson", w=np.arange(150) % 5, o=np.where(np.arange(150) == 1, np.nan, np.arange(150) / 100))
    data, kept = read(frame, family="poisson", weights="w", offset="o").dataset, frame.query("w > 0").dropna()
    np.testing.assert_array_equal([data.y, data.weights, data.offset], kept[["y", "w", "o"]].T)


@pytest.mark.parametrize(
    ("family", "flags"),
    [
        ("cox", {"event": "status", "adjust": ["f"]}),
        ("poisson", {"family": "poisson", "weights": "w", "offset": "o"}),
        ("multinomial", {"family": "multinomial", "whole_factors": True}),
    ],
)
@pytest.mark.slow
def test_select_finds_the_true_columns_and_recommends(family, flags):
    frame = frame_of(family, w=1.5 + np.sin(np.arange(150)), o=np.cos(np.arange(150)) / 9, kind=list("xyz") * 50)
    found = harness.select(frame, "y", "abess,lasso:folds=3,slab", splits=2, recommend=True, replicates=2, **flags)
    assert found.selected["abess"][:3] == ["a", "b", "c"]
    assert (found.summary["held_out_error"] < 0.85).all()
    assert ("slab" in found.selected, len(found.failures), "On planted signals" in repr(found)) == (False, 0, True)


def test_whole_factors_are_selected_together():
    frame = frame_of("gaussian", kind=list("vwxyz") * 30)
    frame["y"] += 3 * (frame["kind"] == "z")
    apart, whole = (
        harness.select(frame, "y", "abess", splits=0, whole_factors=way).selected["abess"] for way in (False, True)
    )
    assert (apart[3:], whole[3:]) == (["kind=z"], ["kind=w", "kind=x", "kind=y", "kind=z"])


@pytest.mark.parametrize("is_large", [False, True])
def test_a_bed_file_is_joined_to_its_phenotypes(tmp_path, monkeypatch, is_large):
    rng = np.random.default_rng(0)
    counts, names = rng.binomial(2, rng.uniform(0.1, 0.9, 40), (200, 40)).astype(float), [f"m{i}" for i in range(200)]
    frame = pd.DataFrame({"IID": names, "y": counts[:, 7] + rng.standard_normal(200) / 2, "age": rng.random(200)})
    counts[::9, 3] = np.nan
    to_bed(tmp_path / "g.bed", counts, {"iid": names, "sid": [f"rs{j}" for j in range(40)]})
    monkeypatch.setattr(plink, "_MOST_DENSE", 1000 if is_large else 10**6)
    flags = {"join": frame[::-1][2:-3], "adjust": ["age"]}
    data = read(str(tmp_path / "g.bed"), **flags).dataset
    assert (sparse.issparse(data.X), data.X.shape) == (is_large, (195, 40))
    assert harness.select(str(tmp_path / "g.bed"), "y", "abess", splits=2, **flags).selected == {"abess": ["rs7"]}
    (tmp_path / "g.fam").unlink()
    with pytest.raises(harness.UsageError, match=r"needs g\.fam"):
        read(str(tmp_path / "g.bed"))


@pytest.mark.slow
def test_a_large_libsvm_file_stays_sparse(tmp_path):
    rng = np.random.default_rng(0)
    X = sparse.hstack(
        [sparse.random(1000, 1, 0.3, random_state=rng), sparse.random(1000, 300_000, 2e-4, random_state=rng)]
    )
    dump_svmlight_file(
        X.tocsr(),
        4 * X.tocsc()[:, 0].toarray().ravel() + rng.standard_normal(1000),
        str(tmp_path / "x.svm"),
        zero_based=False,
    )
    found = harness.select(str(tmp_path / "x.svm"), "y", "lasso:grid=10:min_ratio=0.1:folds=3,solar", splits=1)
    assert ("V1" in found.selected["lasso:folds=3:grid=10:min_ratio=0.1"], len(found.selected)) == (True, 1)
