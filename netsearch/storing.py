"""The results of tasks as JSON and back: numbers, lists, networks, and the named results that are registered here."""

import math
from typing import Any, TypeVar

from netsearch.network import Edge, Network

_Kind = TypeVar("_Kind", bound=type)
_KINDS: dict[str, Any] = {}


def storable(kind: _Kind) -> _Kind:
    """Let checkpoints hold a named tuple. Its name and its fields' names are then part of their format."""
    _KINDS[kind.__name__] = kind
    return kind


def to_plain(value: Any) -> Any:
    if isinstance(value, Network):
        return {"Network": [list(edge) for edge in value.edges]}
    if type(value) in _KINDS.values():
        return {type(value).__name__: {name: to_plain(field) for name, field in value._asdict().items()}}
    if isinstance(value, list | tuple):
        return [to_plain(item) for item in value]
    return {"float": str(value)} if isinstance(value, float) and not math.isfinite(value) else value


def from_plain(plain: Any, taxa: tuple[str, ...]) -> Any:
    if isinstance(plain, list):
        return [from_plain(item, taxa) for item in plain]
    if not isinstance(plain, dict):
        return plain
    ((kind, content),) = plain.items()
    if kind == "Network":
        return Network(taxa, tuple(map(Edge._make, content)))
    if kind == "float":
        return float(content)
    return _KINDS[kind](**{name: from_plain(field, taxa) for name, field in content.items()})
