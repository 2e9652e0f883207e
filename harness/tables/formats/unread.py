"""Formats that are known and not read, each with the way to convert it."""

import io
import re
import zipfile

from ...errors import UsageError

_SAVE = "save the table as CSV or xlsx"
_UNPACK = "unpack it, and name the table inside"
_PLINK = "convert it with plink --make-bed, and name the bed file"


def _in_python(reading: str) -> str:
    return f"in Python, read it with {reading} and give the frame to harness.select, or save it with to_csv"


_BYTES = (
    (rb"MATLAB 7\.3 MAT-file", "a MATLAB 7.3 file", "in MATLAB, save it again with -v7, or use writetable"),
    (rb"\x89HDF\r\n", "an HDF5 file", _in_python("pandas.read_hdf, or anndata.read_h5ad(...).to_df(),")),
    (rb"CDF[\x01\x02\x05]", "a NetCDF file", _in_python("xarray.open_dataset(...).to_dataframe()")),
    (rb"ARROW1\x00|FEA1", "a Feather or Arrow file", _in_python("pandas.read_feather")),
    (rb"ORC[\x00-\x1f]", "an ORC file", _in_python("pandas.read_orc")),
    (rb"\x93NUMPY", "a NumPy array", _in_python("pandas.DataFrame(numpy.load(...))")),
    (rb"\x80[\x02-\x05]", "a pickle, which can run code", _in_python("pandas.read_pickle, if you trust it,")),
    (rb"SQLite format 3\x00", "an SQLite database", 'export it with sqlite3 -header -csv FILE "select * from TABLE"'),
    (rb"\x6c\x1b\x01", "a PLINK bed file in an archive", "unpack it beside its bim and fam files"),
    (rb"BCF\x02", "a BCF file", _PLINK),
    (rb"\x00\x01\x00\x00Standard (Jet|ACE)", "an Access database", _SAVE),
    (rb"%PDF-", "a PDF document", _SAVE),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb"7z\xbc\xaf|Rar!\x1a", "a 7z or RAR archive", _UNPACK),
    (rb".{257}ustar[ \x00]", "a tar archive", _UNPACK),
)
_PARTS = (
    (r"content\.xml", "an OpenDocument file", _SAVE),
    (r"xl/workbook\.bin", "a binary Excel workbook (xlsb)", _SAVE),
    (r"word/.*", "a Word document", _SAVE),
    (r".*\.npy", "a NumPy archive", _in_python("numpy.load and pandas.DataFrame")),
)
_TEXT = (
    (r"##fileformat=VCF", "a VCF file", _PLINK),
    (r"%%MatrixMarket", "a Matrix Market file", _in_python("scipy.io.mmread and pandas.DataFrame")),
    (r"\^(DATABASE|SERIES|DATASET) =", "a GEO SOFT file", "download the series matrix instead"),
    (r'\s*(\[\s*)?(\{\s*"[^"]*"\s*:|\[\s*[-\d"])', "JSON", _in_python("pandas.read_json")),
    (r"(?i)\s*<(!doctype html|html|table)\b", "a web page", _in_python("pandas.read_html")),
    (r"\s*<\?xml", "XML", _in_python("pandas.read_xml")),
    (r"version https://git-lfs", "a Git LFS pointer", "fetch the table itself with git lfs pull"),
)


def refuse_bytes(content: bytes, name: str) -> None:
    for mark, kind, remedy in _BYTES:
        if re.match(mark, content[:300], re.DOTALL):
            raise _refusal(name, kind, remedy)
    parts = zipfile.ZipFile(io.BytesIO(content)).namelist() if zipfile.is_zipfile(io.BytesIO(content)) else []
    for pattern, kind, remedy in _PARTS:
        if any(re.fullmatch(pattern, part) for part in parts):
            raise _refusal(name, kind, remedy)


def refuse_text(text: str, name: str) -> None:
    for pattern, kind, remedy in _TEXT:
        if re.match(pattern, text[:1000]):
            raise _refusal(name, kind, remedy)


def _refusal(name: str, kind: str, remedy: str) -> UsageError:
    return UsageError(f"{name} is {kind}, and is not read; {remedy}")
