"""From a file or a frame to a grid. The format is told by the content, whatever the file is called."""

import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar

from ...errors import UsageError, describe
from ..decoding import decode
from ..grid import Grid, Rows
from ..layout import find_table
from ..notes import Notes
from ..options import FRAME, TableOptions, is_frame
from ..reshaping import transposed
from ..unpacking import read_bytes
from . import geo, learning, plink, statistical, workbooks, workspaces
from .delimited import delimited_rows
from .frames import frame_grid, parquet_grid
from .unread import refuse_bytes, refuse_text

Found = TypeVar("Found", bound=Grid | Rows)


class Format(NamedTuple):
    name: str
    mark: bytes
    """A pattern that its first bytes match."""
    read: Callable[[bytes, TableOptions, Notes], Grid | Rows]


_BINARY = (
    Format("Parquet", rb"PAR1.*?\x00", parquet_grid),
    Format("xlsx", rb"PK\x03\x04", workbooks.xlsx_rows),
    Format("xls", rb"\xd0\xcf\x11\xe0", workbooks.xls_rows),
    Format("Stata", rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", statistical.reader("dta")),
    Format("SPSS", rb"\$FL[23]", statistical.reader("sav")),
    Format("SPSS portable", rb".{0,200}ASCII SPSS PORT FILE", statistical.reader("por")),
    Format("SAS", rb"\x00{12}\xc2\xea\x81\x60", statistical.reader("sas7bdat")),
    Format("SAS transport", rb"HEADER RECORD\*{7}LIB", statistical.reader("xport")),
    Format("R", rb"RD[XA][23]\r?\n|X\n\x00\x00\x00|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}", workspaces.r_grid),
    Format("MATLAB", rb"MATLAB 5\.0 MAT-file", workspaces.matlab_grid),
)
_START = 4096


def open_grid(options: TableOptions, notes: Notes) -> Grid:
    """With a row for each sample."""
    if is_frame(options.data):
        grid = frame_grid(options.data)
    elif options.data == FRAME:
        raise UsageError("the table came from Python as a data frame, and was not saved; run that code again")
    elif plink.is_bed(path := Path(options.data)):
        grid = _guarded("PLINK", path, lambda: plink.bed_grid(path, notes))
    else:
        content = read_bytes(path)
        refuse_bytes(content, path.name)
        if known := next((each for each in _BINARY if re.match(each.mark, content[:_START], re.DOTALL)), None):
            found = _guarded(known.name, path, lambda: known.read(content, options, notes))
        else:
            text = decode(content, options.encoding, options.target or "", notes)
            if geo.is_series_matrix(text):
                return geo.series_matrix(text, notes)
            found = _from_text(text, path, options, notes)
        grid = find_table(found, options, notes) if isinstance(found, Rows) else found
    if not len(grid.places):
        raise UsageError("the table has no rows of data")
    if grid.block and (options.transpose or options.interactions or options.squares or options.missing == "model"):
        raise UsageError(
            "a table this large is kept sparse, and takes no --transpose, --interactions, --squares or --missing model"
        )
    return transposed(grid, notes) if options.transpose else grid


def _from_text(text: str, path: Path, options: TableOptions, notes: Notes) -> Grid | Rows:
    if learning.is_arff(text):
        return _guarded("ARFF", path, lambda: learning.arff_grid(text))
    if learning.is_libsvm(text):
        return _guarded("LIBSVM", path, lambda: learning.libsvm_grid(text, notes))
    refuse_text(text, path.name)
    return delimited_rows(text, options.separator)


def _guarded(kind: str, path: Path, read: Callable[[], Found]) -> Found:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, classes and the like, which we do not use
            return read()
    except UsageError:
        raise
    except ModuleNotFoundError as error:
        raise UsageError(
            f"{path.name} is a file of {kind}'s, which needs the package {error.name}: "
            'pip install "selection-harness[formats]", or save the table as CSV'
        ) from error
    except Exception as error:
        raise UsageError(f"{path.name} is not a readable {kind} file ({describe(error)}); save it as CSV") from error
