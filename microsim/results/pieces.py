"""Stores a finished piece of work, so that a broken run can go on from it.

A piece is dicts, lists, numbers, text and arrays. It is not pickled: reading one runs no code.
"""

import io
import json
from typing import Any

import numpy as np

from microsim.history import Array

_ARRAY = "__array__"


def encode_piece(piece: Any) -> bytes:
    arrays: dict[str, Any] = {}

    def set_aside(array: Array) -> dict[str, str]:
        name = str(len(arrays))
        arrays[name] = array.astype(str) if array.dtype == object else array
        return {_ARRAY: name}

    arrays["outline"] = np.frombuffer(json.dumps(piece, default=set_aside).encode(), np.uint8)
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)
    return buffer.getvalue()


def decode_piece(content: bytes) -> Any:
    with np.load(io.BytesIO(content)) as arrays:
        return json.loads(
            arrays["outline"].tobytes(),
            object_hook=lambda part: arrays[part[_ARRAY]] if _ARRAY in part else part,
        )
