"""Loading the result that `infer` left in a folder."""

import os
from dataclasses import replace
from typing import Any

from netsearch.errors import InputError
from netsearch.formats.network_files import stored_inference
from netsearch.formats.storing import from_plain
from netsearch.formats.text import PathLike
from netsearch.network import with_clades
from netsearch.results.inference import Inference

_OF_THE_FIRST_RELEASE = {"top": [], "ties": [], "choose": "", "reason": "", "networks_scored": 0, "set_aside": 0}


def _by_taxa(rows: list[dict[str, Any]]) -> list[list[Any]]:
    return [[each["taxa"], each["support"]] for each in rows]


def _support(plain: dict[str, Any] | None) -> dict[str, Any] | None:
    if not plain:
        return None
    parts = {each["name"]: {key: own for key, own in each.items() if key != "name"} for each in plain["reticulations"]}
    return plain | {"clades": _by_taxa(plain["clades"]), "reticulations": parts}


def _bootstrap(plain: dict[str, Any] | None) -> dict[str, Any] | None:
    """Its networks are in bootstrap.nwk."""
    if not plain:
        return None
    rivals = [[[each["recipient"], each["donor"]], each["support"]] for each in plain["rival_reticulations"]]
    clades = {name: _by_taxa(plain[name]) for name in ("clades", "rival_clades")}
    return plain | clades | {"rival_reticulations": rivals, "networks": []}


def _as_fields(plain: dict[str, Any]) -> dict[str, Any]:
    """Where the JSON has another shape than the classes."""
    lists = {name: plain.get(name, []) for name in ("tracts", "partition", "topologies")}
    origins: dict[str, Any] = {
        "subgenomes": plain.get("subgenome_network"),
        "origins": plain.get("polyploidies"),
        "phasing": [],
    }
    return (
        _OF_THE_FIRST_RELEASE
        | plain
        | {
            "support": _support(plain.get("support")),
            "bootstrap": _bootstrap(plain.get("bootstrap")),
            "refused": [each | {"reticulation": each, "_judgement": None} for each in plain.get("refused", ())],
            "regions": [each | {"support": _support(each["support"])} for each in plain.get("regions", ())],
            "tracts": lists | {"network": plain["best"]["network"], "posteriors": {}} if any(lists.values()) else None,
            "polyploidy": plain | origins if "multree" in plain else None,
        }
    )


def read_result(folder: PathLike) -> Inference:
    """Load a result of `infer`. What belongs to single loci and replicates stays in the folder's other files.

    Args:
        folder: The folder that was given as `out`, or its result.json.
    """
    if (plain := stored_inference(folder)) is None:
        raise InputError(f"{os.fspath(folder)} is no result of infer. Give its folder, or its result.json.")
    found: Inference = from_plain(_as_fields(plain), Inference, ())
    clades = tuple((name, tuple(taxa)) for name, taxa in plain.get("clades", {}).items())
    return replace(found, best=replace(found.best, network=with_clades(found.best.network, clades)), _stored=plain)
