"""Stores a finished piece of work, so that a broken run can go on from it.

A piece is dicts, lists, numbers, text and arrays. It is not pickled: reading one runs no code.
"""

import io
import json
import math
import zipfile
from typing import Any

import numpy as np

from microsim.history import Array

_ARRAY = "__array__"


def encode_piece(piece: Any) -> bytes:
    # A file for each of its many small arrays would take a tenth of a run of lifetimes.
    arrays = io.BytesIO()

    def set_aside(array: Array) -> dict[str, Any]:
        array, offset = array.astype(str) if array.dtype == object else array, arrays.tell()
        arrays.write(array.tobytes())
        return {_ARRAY: [array.dtype.str, array.shape, offset]}

    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("outline", json.dumps(piece, default=set_aside))
        archive.writestr("arrays", arrays.getvalue())
    return buffer.getvalue()


def decode_piece(content: bytes) -> Any:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        outline, arrays = archive.read("outline"), archive.read("arrays")

    def put_back(part: dict[str, Any]) -> Any:
        if _ARRAY not in part:
            return part
        dtype, shape, offset = part[_ARRAY]
        return np.frombuffer(arrays, dtype, math.prod(shape), offset).reshape(shape).copy()

    return json.loads(outline, object_hook=put_back)
