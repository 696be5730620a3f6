"""The envelope in which nodes travel and are saved: one msgpack map of numpy buffers."""

from typing import Any

import msgpack
import numpy as np
from numpy.typing import NDArray

Columns = dict[str, NDArray[Any]]

_TYPES = {
    "states": ("<u8",),
    "zones": ("<u4",),
    "keys": ("<i4",),
    "origins": ("<u8",),
    "dimensions": ("<u2",),
    "bounds": ("|i1", "<i2", "<i4", "<i8"),
    "pending": ("|u1",),
    "first": ("<u8",),
    "trail": ("<u8",),
}
_TRAIL = {"first", "trail"}
_LAYOUTS = (_TYPES.keys() - _TRAIL, _TRAIL)


def pack(columns: Columns) -> bytes:
    """Wrap a batch of nodes or a piece of a trail."""
    return msgpack.packb({name: (data.dtype.str, data.data) for name, data in columns.items()})


def unpack(envelope: bytes) -> Columns:
    """Check an envelope's layout and types, or raise ValueError. The kernel checks the values."""
    try:
        fields = msgpack.unpackb(envelope, max_map_len=len(_TYPES), max_array_len=2)
    except (ValueError, msgpack.UnpackException) as error:
        raise ValueError("a batch is not valid msgpack") from error
    if not isinstance(fields, dict) or set(fields) not in _LAYOUTS:
        raise ValueError("a batch has the wrong columns")
    return {name: _column(name, field) for name, field in fields.items()}


def _column(name: str, field: object) -> NDArray[Any]:
    match field:
        case [str(kind), bytes(data)] if kind in _TYPES[name]:
            return np.frombuffer(data, dtype=kind)
    raise ValueError(f"a batch's column '{name}' has the wrong type")
