"""Random typed tables, written by each format's own library, come back with the same values and labels."""

import gzip
import re
import struct
import subprocess
import sys
import zipfile

import arff
import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import rdata
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io, sparse
from sklearn.datasets import dump_svmlight_file

from harness import UsageError
from harness.tables import options
from harness.tables.options import TableOptions
from harness.tables.reader import read_table
from tests.host.support import needs_r

LABELS = [
    *(["AA", "Aa", "aa"], ["+", "-", "++"], ["1A", "1B", "2B"], ["1Unit", "Shared"], ["yes", "no"]),
    *(["Köln", "São Paulo"], ["a, b", "c; d", "it's"], ["=1+1", 'say "x"']),
]


@st.composite
def tables(draw, numbers_only=False):
    rng, n = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.integers(12, 30))
    frame = pd.DataFrame({"y": rng.normal(size=n).round(4), "x": rng.normal(size=n).round(2)})
    kinds = ["real", "whole"] + LABELS * (not numbers_only)
    for j, kind in enumerate(draw(st.lists(st.sampled_from(kinds), min_size=1, max_size=5))):
        if kind == "real":
            cells = (rng.normal(size=n) * 10.0 ** draw(st.integers(-2, 6))).round(5)
        else:
            cells = 1.0 * rng.integers(-50, 5000, n) if kind == "whole" else rng.permutation(np.resize(kind, n))
        frame[f"c{j}"] = pd.Series(cells).mask(np.arange(n) == draw(st.integers(0, 3 * n)))
    return frame


def text(encoding="utf-8", **dialect):
    return lambda frame, path: frame.to_csv(path, **{"index": False, "encoding": encoding} | dialect)


def xls(frame, path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for i, row in enumerate([frame.columns, *frame.to_numpy(object)]):
        for j, cell in enumerate(row):
            sheet.write(i, j, None if pd.isna(cell) else cell)
    book.save(path)


def xlsx(frame, path):
    book = openpyxl.Workbook()
    for row in [frame.columns, *frame.to_numpy(object)]:
        book.active.append([None if pd.isna(cell) else cell for cell in row])
    for cell in (cell for row in book.active for cell in row if cell.data_type == "f"):
        cell.data_type = "s"
    book.save(path)


def weka(frame, path):
    kinds = [(name, "NUMERIC" if frame[name].dtype == float else "STRING") for name in frame]
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    path.write_text(arff.dumps({"relation": "t", "attributes": kinds, "data": rows}), encoding="utf-8")


def factors(frame):
    return frame.astype({name: object for name in frame if frame[name].dtype != float}).pipe(
        lambda plain: plain.astype({name: "category" for name in plain if plain[name].dtype == object})
    )


def matlab(frame, path):
    columns = {
        name: each.to_numpy() if each.dtype == float else each.fillna("").to_numpy(object)
        for name, each in frame.items()
    }
    with path.open("wb") as file:
        io.savemat(file, {"study": columns}, do_compression=True)


def stat(kind, **flags):
    return lambda frame, path: getattr(pyreadstat, f"write_{kind}")(frame, str(path), **flags)


WRITERS = {
    "csv": text(),
    "tsv in utf-16": text("utf-16", sep="\t", lineterminator="\r\n"),
    "semicolons in cp1252": text("cp1252", sep=";", decimal=","),
    "pipes, quoted": text(sep="|", quoting=1),
    "write.table": text(sep=" ", decimal=",", na_rep="NA", index=True, index_label=False),
    "gzip": text(compression="gzip"),
    "xlsx": xlsx,
    "xls": xls,
    "parquet": lambda frame, path: frame.to_parquet(path),
    "stata": stat("dta"),
    "stata, labelled": lambda frame, path: factors(frame).to_stata(path, write_index=False, version=118),
    "spss": stat("sav", row_compress=True),
    "spss, zipped": stat("sav", compress=True),
    "sas transport": stat("xport"),
    "rds": lambda frame, path: rdata.write_rds(path, factors(frame)),
    "rda": lambda frame, path: rdata.write_rda(path, {"study": factors(frame), "k": np.arange(3.0)}, compression="xz"),
    "arff": weka,
    "matlab": matlab,
}


def assert_reads_back(frame, source, **flags):
    table = read_table(TableOptions(data=source, target="y", missing="impute", **flags), keep_copies=True)
    found = {column.name: column.values for column in table.roles.in_order if not isinstance(column, str)}
    assert list(found) == list(frame)
    for name, column in frame.items():
        if column.dtype == float:
            np.testing.assert_allclose(found[name], column, rtol=1e-14)
        else:
            assert found[name].tolist() == [None if pd.isna(cell) else cell for cell in column]


@pytest.mark.parametrize("way", WRITERS)
@settings(max_examples=20)
@given(frame=tables())
def test_a_table_comes_back_from_each_format(tmp_path, way, frame):
    WRITERS[way](frame, tmp_path / "table")
    assert_reads_back(frame, str(tmp_path / "table"))


@settings(max_examples=25)
@given(frame=tables())
def test_a_table_comes_back_from_a_frame_and_from_rows(tmp_path, frame):
    assert_reads_back(frame, frame)
    assert_reads_back(frame, factors(frame).convert_dtypes())
    frame.rename(index="s{}".format).T.to_csv(tmp_path / "rows")
    assert_reads_back(frame, str(tmp_path / "rows"), transpose=True)


@settings(max_examples=10)
@given(frame=tables(numbers_only=True))
def test_matrices_come_back_with_numbered_columns(tmp_path, frame):
    X, y = frame.fillna(0).drop(columns="y").to_numpy(), frame["y"].to_numpy()
    expected = pd.DataFrame(X).rename(columns=lambda j: f"V{j + 1}").assign(y=y)
    dump_svmlight_file(X, y, str(tmp_path / "t.svm"), zero_based=False)
    io.savemat(tmp_path / "t.mat", {"V": sparse.csc_array(X), "y": y, "k": 3})
    for name in ("t.svm", "t.mat"):
        assert_reads_back(expected, str(tmp_path / name))


@needs_r
def test_what_r_itself_saves(tmp_path):
    script = """
    x <- matrix(sin(1:36), 12, dimnames = list(paste0("s", 1:12), c("p", "q", "r")))
    d <- data.frame(y = cos(1:12), g = factor(c(NA, rep(c("NA", "b"), 5), "b")), ok = rep(c(TRUE, FALSE, FALSE), 4))
    d$day <- as.Date("2020-01-01") + 1:12; d$m <- I(x); saveRDS(d, "frame.rds")
    y <- d$y; save(x, y, file = "parts.rda", compress = "bzip2"); saveRDS(list(y = 1:2e9), "long.rds")
    """
    subprocess.run(["Rscript", "-e", script.replace("\n", " ; ").strip(" ;")], cwd=tmp_path, check=True)

    def names(file):
        return read_table(TableOptions(data=str(tmp_path / file), target="y"), True).dataset.feature_names

    assert names("frame.rds") == ["g=NA", "ok=True", "p", "q", "r"]
    assert names("parts.rda") == ["p", "q", "r"]
    with pytest.raises(UsageError, match="the limit is"):
        names("long.rds")


@pytest.mark.parametrize("way", WRITERS)
def test_the_limits_hold_in_each_format(read, monkeypatch, way):
    frame = pd.DataFrame(np.ones((300, 20))).add_prefix("c").assign(y=np.arange(300.0))
    with monkeypatch.context() as patch:
        patch.setattr(options, "MOST_CELLS", 1000)
        with pytest.raises(UsageError, match="the limit is 1,000"):
            read(lambda path: WRITERS[way](frame, path))
    monkeypatch.setattr(options, "MOST_BYTES", 5000)
    if way != "spss, zipped":  # whose numbers are limited by their count
        with pytest.raises(UsageError, match="larger than the limit"):
            read(lambda path: WRITERS[way](frame, path))


@pytest.mark.parametrize("wrap", [str, str.encode, lambda text: [text], lambda text: {"part": text}])
def test_parquets_repeated_text_counts_each_time_that_it_is_used(read, monkeypatch, wrap):
    frame = pd.DataFrame({"y": np.arange(400) % 7, "x": np.arange(400) % 11})
    frame["note"] = [wrap(letter * 500) for letter in "ab" * 200]
    read(frame.to_parquet)
    monkeypatch.setattr(options, "MOST_BYTES", 100_000)
    with pytest.raises(UsageError, match="text is larger than the limit"):
        read(frame.to_parquet)


def test_a_small_file_that_stands_for_a_huge_table_is_refused(read):
    def far_corner(path):
        book = openpyxl.Workbook()
        book.active["A1"], book.active["XFD900000"] = "y", 1
        book.save(path)

    def empty_matrix(path):
        with path.open("wb") as file:
            io.savemat(file, {"s": {"X": sparse.csc_array((10**6, 10**4)), "y": np.ones(3)}}, do_compression=True)

    weka = "@relation t\n" + "".join(f"@attribute c{j} real\n" for j in range(9000)) + "@data\n" + "{0 1}\n" * 9000
    hashed = read("".join(f"{i} 1:{i % 3} 2000000000:{i % 7}\n" for i in range(20)))
    assert hashed.dataset.feature_names == ["V1", "V2000000000"]
    for content in (weka, empty_matrix):
        with pytest.raises(UsageError, match="the limit is"):
            read(content)
    with pytest.raises(UsageError):
        read(far_corner)


def archive(*names):
    def write(path):
        with zipfile.ZipFile(path, "w") as file:
            for name in names:
                file.writestr(name, "a")

    return write


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"MATLAB 7.3 MAT-file" + bytes(600), "-v7"),
        (b"\x89HDF\r\n\x1a\n" + bytes(50), "HDF5.*read_hdf"),
        (lambda path: pd.DataFrame({"y": [1]}).to_feather(path), "read_feather"),
        (lambda path: pd.DataFrame({"y": [1]}).to_pickle(path), "pickle"),
        (gzip.compress(b"##fileformat=VCFv4.2\n"), "plink --make-bed"),
        ('[{"y": 1}]', "JSON"),
        (archive("mimetype", "content.xml"), "OpenDocument"),
        (archive("a.csv", "b.csv"), "zip archive of a.csv, b.csv"),
        (b"HEADER RECORD*******LIBRARY" + bytes(99), "middle of a record"),
        (b"<stata_dta>" + bytes(99), "not a readable Stata file"),
        (b"RDX3\nX\n" + struct.pack(">3i", 3, 1, 1), "not a readable R file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_another_format_is_named_with_the_way_to_convert_it(read, content, message):
    with pytest.raises(UsageError, match=message):
        read(content)


def test_a_labelled_target_keeps_the_files_coding(read):
    frame = pd.DataFrame({"x": np.sin(np.arange(12)), "y": np.arange(12) % 2})
    table = read(lambda path: stat("dta", variable_value_labels={"y": {0: "no event", 1: "event"}})(frame, path))
    assert table.dataset.y.tolist() == frame["y"].tolist()


def test_a_missing_extra_is_named(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(UsageError, match=re.escape("selection-harness[formats]")):
        read(b"$FL2" + bytes(99))
