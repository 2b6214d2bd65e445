"""What a verb takes over from a run that is already stored."""

import hashlib
import logging
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from netsearch.api.requests import InferRequest, NetworkLike
from netsearch.criteria.noisy_likelihood import oriented
from netsearch.criteria.table import noisy_class
from netsearch.formats.network_files import stored_inference
from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.noise.strength import Strengths
from netsearch.search.migration import with_networks_only

log = logging.getLogger("netsearch")

_FORMAT_2_CUTS = {2: [0.35], 3: [0.2, 0.5], 4: [0.12, 0.3, 0.6], 5: [0.1, 0.25, 0.45, 0.7]}


def with_stored_choices(request: InferRequest, stored: dict[str, Any] | None) -> InferRequest:
    """What a request leaves open, a resumed run takes from its checkpoint."""
    if stored is None:
        return request
    identity = stored["identity"]
    if request.tree_error == "auto" and identity["--tree-error"] == "none":
        log.info(
            "The stored run took the gene trees as true, so it resumes with --tree-error none; --redo starts anew."
        )
        request = replace(request, tree_error="none")
    return replace(request, seed=identity["--seed"]) if request.seed is None else request


def _format_2_digest(loci: Loci) -> str:
    """The checksum by which a checkpoint of format 2 knows its trees. It has their edges' classes, as they were."""
    measures = oriented(Strengths(loci)).measures
    used = [each for each in measures[2:4] if (~np.isnan(each)).mean() > 0.1 and np.nanmin(each) < np.nanmax(each)]
    has_lengths = any(each is measures.length for each in used)
    is_zero = measures.length < (0.005 * np.nanmean(measures.length) if has_lengths else -np.inf)
    sums, known = np.zeros((2, len(is_zero)))
    for values in (np.where(is_zero, np.nan, each) for each in used):
        ordered, is_known = np.sort(values[~np.isnan(values)]), ~np.isnan(values)
        places = np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")
        sums, known = sums + is_known * (places / (2 * max(len(ordered), 1))), known + is_known
    strength = np.where(known, sums / np.maximum(known, 1), 0.5)
    others = strength[~is_zero]
    bounds = np.quantile(others, _FORMAT_2_CUTS[int(np.clip(len(others) // 200, 2, 5))]) if len(others) else others
    classes = np.unique(np.where(is_zero, -1, np.searchsorted(bounds, strength)), return_inverse=True)[1]
    return hashlib.sha256(loci.digest.encode() + classes.tobytes()).hexdigest()


def on_present_scale(stored: dict[str, Any], identity: dict[str, Any], loci: Loci, is_whole: bool) -> dict[str, Any]:
    """A run whose scores cannot be set beside those that it would get now keeps its networks, and nothing else.

    The search `is_whole` if it still scores every network on all the leaves.
    """
    stored = _under_present_model(stored, identity, loci)
    if is_whole or not stored.get("was_whole"):
        return stored
    log.warning(
        "An earlier release stored this run, and searched all its leaves at once. It resumes from its networks, which "
        "are scored anew."
    )
    return with_networks_only(stored) if stored["rankings"] else stored


def _under_present_model(stored: dict[str, Any], identity: dict[str, Any], loci: Loci) -> dict[str, Any]:
    before = stored["identity"]
    if not stored.get("has_earlier_model") or identity["--tree-error"] != "fit" or before["--tree-error"] == "none":
        return stored
    if before["loci"] != (_format_2_digest(loci) if before["--tree-error"] == "fit" else loci.digest):
        return stored
    log.warning(
        "An earlier release stored this run, and allowed for gene tree error in another way. It resumes from its "
        "networks, which are scored anew, so the new scores cannot be set beside the old."
    )
    return with_networks_only(stored) | {"identity": before | {key: identity[key] for key in ("loci", "--tree-error")}}


def _mismatches(result: dict[str, Any], loci: Loci, criterion: str, tree_error: str) -> Iterator[str]:
    if result["criterion"] != criterion:
        yield f"it used --criterion {result['criterion']}"
    elif (used := result.get("tree_error", "none")) != tree_error != "auto":
        yield f"it used --tree-error {used}"
    elif used == "fit" and "sampling_error" not in result["best"]["tree_error"]:
        yield "an earlier release made it, with another model of gene tree error"
    if "inputs" in result and sorted(result["inputs"].values()) != sorted(loci.checksums.values()):
        yield "it read other files"
    elif list(result.get("read", loci.notes)[: len(loci.notes)]) != list(loci.notes):
        yield "it read the gene trees with other options"


def tree_error_for(networks: Iterable[NetworkLike], loci: Loci, criterion: str, asked: str | None) -> str:
    """What was asked, or else that of the results among the networks. It warns of those that are on another scale."""
    paths = (each for each in networks if not isinstance(each, Network))
    results = {os.fspath(path): result for path in paths if (result := stored_inference(path))}
    fitted = [path for path, result in results.items() if result.get("tree_error") == "fit"]
    if asked is None and fitted and noisy_class(criterion):
        log.info(f"Allowing for gene tree error, as the run in {fitted[0]} did; --tree-error none would not.")
        asked = "fit"
    for path, result in results.items():
        if reasons := list(_mismatches(result, loci, criterion, asked or "none")):
            log.warning(f"These scores cannot be set beside those of the run in {path}: {', and '.join(reasons)}.")
    return asked or "none"
