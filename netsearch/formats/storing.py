"""The results of tasks as JSON and back: numbers, containers, networks, and the kinds that are registered here."""

import dataclasses
import math
from typing import Any, TypeVar

from netsearch.network import Edge, Network

_Kind = TypeVar("_Kind", bound=type)
_KINDS: dict[str, Any] = {}


def storable(kind: _Kind) -> _Kind:
    """Let checkpoints hold a named tuple or a data class. Its name and its fields' names are then in their format."""
    _KINDS[kind.__name__] = kind
    return kind


def _fields(value: Any) -> list[str]:
    return [each.name for each in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else value._fields


def to_plain(value: Any, taxa: tuple[str, ...]) -> Any:
    """A network on all the `taxa` does not list them."""
    if isinstance(value, Network):
        edges = [list(edge) for edge in value.edges]
        return {"Network": edges} if value.taxa == taxa else {"Subnetwork": [list(value.taxa), edges]}
    if _KINDS.get(type(value).__name__) is type(value):
        return {type(value).__name__: {name: to_plain(getattr(value, name), taxa) for name in _fields(value)}}
    if isinstance(value, dict):
        return {"dict": [to_plain(list(pair), taxa) for pair in value.items()]}
    if isinstance(value, list | tuple):
        items = [to_plain(item, taxa) for item in value]
        return items if isinstance(value, list) else {"tuple": items}
    return {"float": str(value)} if isinstance(value, float) and not math.isfinite(value) else value


def from_plain(plain: Any, taxa: tuple[str, ...]) -> Any:
    if isinstance(plain, list):
        return [from_plain(item, taxa) for item in plain]
    if not isinstance(plain, dict):
        return plain
    ((kind, content),) = plain.items()
    if kind in ("Network", "Subnetwork"):
        own, edges = (taxa, content) if kind == "Network" else content
        return Network(tuple(own), tuple(map(Edge._make, edges)))
    if kind in _KINDS:
        return _KINDS[kind](**{name: from_plain(field, taxa) for name, field in content.items()})
    return {"float": float, "tuple": tuple, "dict": dict}[kind](from_plain(content, taxa))
