"""Values as JSON of plain fields, and back by their type annotations. No name of a class is stored."""

import base64
import dataclasses
import math
import types
import typing
import zlib
from functools import cache
from typing import Any

import numpy as np

from netsearch.formats.networks import network_of
from netsearch.network import Edge, Network


def _fields(kind: Any) -> list[str]:
    if dataclasses.is_dataclass(kind):
        return [each.name for each in dataclasses.fields(kind)]
    return list(getattr(kind, "_fields", ()))


def to_plain(value: Any, taxa: tuple[str, ...]) -> Any:
    """A network on all the `taxa` does not list them. An array is a list of floats, compressed."""
    if isinstance(value, Network):
        return {"edges": [list(edge) for edge in value.edges]} | ({} if value.taxa == taxa else {"taxa": value.taxa})
    if isinstance(value, np.ndarray):
        return base64.b64encode(zlib.compress(value.astype("<f8").tobytes(), 1)).decode()
    if names := _fields(type(value)):
        return {name: to_plain(getattr(value, name), taxa) for name in names}
    if isinstance(value, dict):
        is_named = all(isinstance(key, str) for key in value)
        return (
            {key: to_plain(each, taxa) for key, each in value.items()} if is_named else to_plain([*value.items()], taxa)
        )
    if isinstance(value, list | tuple | set):
        return [to_plain(item, taxa) for item in (sorted(value) if isinstance(value, set) else value)]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _container(plain: Any, origin: Any, parts: tuple[Any, ...], taxa: tuple[str, ...]) -> Any:
    if origin is dict:
        pairs = plain.items() if isinstance(plain, dict) else plain
        return {from_plain(key, parts[0], taxa): from_plain(each, parts[1], taxa) for key, each in pairs}
    kinds = parts if origin is tuple and parts[-1] is not ... else parts[:1] * len(plain)
    items = [from_plain(item, kind, taxa) for item, kind in zip(plain, kinds, strict=True)]
    return origin(items) if origin in (list, set) else tuple(items)


def from_plain(plain: Any, kind: Any, taxa: tuple[str, ...]) -> Any:
    """The value of a type `kind`, in which a union may only be of one type and None. Other keys are passed over."""
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if plain is None:
        return None
    if origin in (typing.Union, types.UnionType):
        return from_plain(plain, parts[0], taxa)
    if origin:
        return _container(plain, origin, parts, taxa)
    if kind is Network and isinstance(plain, str):
        return network_of(plain)
    if kind is Network:
        return Network(tuple(plain.get("taxa", taxa)), tuple(map(Edge._make, plain["edges"])))
    if kind is np.ndarray:
        return np.frombuffer(zlib.decompress(base64.b64decode(plain)), "<f8").copy()
    if _fields(kind):
        hints = _hints(kind)
        return kind(**{name: from_plain(each, hints[name], taxa) for name, each in plain.items() if name in hints})
    return float(plain) if kind is float and isinstance(plain, str) else plain


_hints = cache(typing.get_type_hints)
