"""A selector's answer as bytes, from which any metric can be computed again to the last bit."""

import math
import struct
import zlib
from typing import NamedTuple

import numpy as np

_HEADER = struct.Struct("<Id??")  # p, the intercept or NaN, and whether there are coefficients and scores


class Answer(NamedTuple):
    support: np.ndarray
    coef: np.ndarray | None
    intercept: float | None
    scores: np.ndarray | None
    predicted: np.ndarray | None = None
    """For the test set. It takes the bytes that are left."""

    def packed(self) -> bytes:
        intercept = math.nan if self.intercept is None else self.intercept
        parts = [
            _HEADER.pack(len(self.support), intercept, self.coef is not None, self.scores is not None),
            np.packbits(self.support).tobytes(),
        ]
        for vector in (self.coef, self.scores):
            if vector is not None:
                used = vector != 0
                parts += [np.packbits(used).tobytes(), vector[used].astype("<f8").tobytes()]
        if self.predicted is not None:
            parts.append(self.predicted.astype("<f8").tobytes())
        return zlib.compress(b"".join(parts), 1)

    @classmethod
    def unpacked(cls, packed: bytes) -> "Answer | None":
        """None if the bytes are damaged, which zlib's own checksum tells."""
        try:
            content = zlib.decompress(packed)
        except (zlib.error, TypeError):
            return None
        p, intercept, *present = _HEADER.unpack_from(content)
        support, place = _mask(content, _HEADER.size, p)
        vectors: list[np.ndarray | None] = [None, None]
        for i in np.flatnonzero(present):
            used, place = _mask(content, place, p)
            vectors[i] = vector = np.zeros(p)
            vector[used] = values = np.frombuffer(content, "<f8", int(used.sum()), place)
            place += values.nbytes
        predicted = np.frombuffer(content, "<f8", offset=place) if place < len(content) else None
        return cls(support, vectors[0], None if math.isnan(intercept) else intercept, vectors[1], predicted)


def _mask(content: bytes, place: int, p: int) -> tuple[np.ndarray, int]:
    size = -(-p // 8)
    return np.unpackbits(np.frombuffer(content, np.uint8, size, place), count=p).astype(bool), place + size
