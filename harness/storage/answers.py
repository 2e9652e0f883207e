"""A selector's answer as bytes, from which any metric can be computed again to the last bit.

The first byte is the version, and the rest is compressed. In version 2 each part follows in turn as its number of axes,
their lengths, a bit for each entry that is not 0, and then those entries. Version 1 has no such byte.
"""

import io
import math
import struct
import zlib
from typing import Any, NamedTuple

import numpy as np

VERSION = 2
_ABSENT = 255  # in place of a number of axes
_ZLIB = b"\x78"  # how every compressed stream starts, and so version 1
_HEADER_1 = struct.Struct("<Id??")  # p, the intercept or NaN, and whether there are coefficients and scores


class Answer(NamedTuple):
    """The numbers may have any shape, so that several classes can have a row of coefficients and an intercept each."""

    support: np.ndarray
    coef: np.ndarray | None
    intercept: Any
    """None if it is unknown, and an empty array if the model has none."""
    scores: np.ndarray | None
    predicted: np.ndarray | None = None
    """For the test set."""

    def packed(self) -> bytes:
        content = b"".join([_packed(self.support, is_mask=True), *map(_packed, self[1:])])
        # zlib takes longer to set up its usual tables than to compress a small answer.
        stream = zlib.compressobj(1, wbits=9, memLevel=1) if len(content) <= 512 else zlib.compressobj(1)
        return bytes([VERSION]) + stream.compress(content) + stream.flush()

    @classmethod
    def unpacked(cls, packed: bytes) -> "Answer | None":
        """None if the bytes are damaged, which zlib's own checksum tells, or are of a later version."""
        try:
            if packed[:1] == _ZLIB:
                return cls(*_version_1(io.BytesIO(zlib.decompress(packed))))
            if packed[:1] != bytes([VERSION]):
                return None
            content = io.BytesIO(zlib.decompress(packed[1:]))
        except (zlib.error, TypeError):
            return None
        return cls(*(_part(content, is_mask=name == "support") for name in cls._fields))


def _packed(part: Any, is_mask: bool = False) -> bytes:
    if part is None:
        return bytes([_ABSENT])
    values = np.asarray(part)
    used = values if values.dtype == bool else values != 0
    entries = b"" if is_mask else values[used].astype("<f8").tobytes()
    return struct.pack(f"<B{values.ndim}I", values.ndim, *values.shape) + np.packbits(used).tobytes() + entries


def _part(content: io.BytesIO, is_mask: bool) -> Any:
    if (axes := content.read(1)[0]) == _ABSENT:
        return None
    shape = struct.unpack(f"<{axes}I", content.read(4 * axes))
    values = (_mask if is_mask else _numbers)(content, math.prod(shape)).reshape(shape)
    return values if axes else values.item()


def _version_1(content: io.BytesIO) -> tuple[Any, ...]:
    """Vectors of one length, and last any predictions in full."""
    p, intercept, *present = _HEADER_1.unpack(content.read(_HEADER_1.size))
    support = _mask(content, p)
    coef, scores = (_numbers(content, p) if is_present else None for is_present in present)
    predicted = np.frombuffer(content.read(), "<f8")
    return support, coef, None if math.isnan(intercept) else intercept, scores, predicted if len(predicted) else None


def _mask(content: io.BytesIO, size: int) -> np.ndarray:
    return np.unpackbits(np.frombuffer(content.read(-(-size // 8)), np.uint8), count=size).astype(bool)


def _numbers(content: io.BytesIO, size: int) -> np.ndarray:
    values, used = np.zeros(size), _mask(content, size)
    values[used] = np.frombuffer(content.read(8 * int(used.sum())), "<f8")
    return values
