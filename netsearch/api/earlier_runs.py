"""What a verb takes over from a run that is already stored."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from netsearch.api.requests import InferRequest, NetworkLike
from netsearch.basics import messages
from netsearch.basics.fingerprints import checksum
from netsearch.basics.phrases import listed
from netsearch.criteria.error_model import ErrorModel
from netsearch.criteria.noisy_likelihood import oriented
from netsearch.criteria.table import noisy_class
from netsearch.formats.network_files import stored_inference
from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.noise.strength import Strengths

_FORMAT_2_CUTS = {2: [0.35], 3: [0.2, 0.5], 4: [0.12, 0.3, 0.6], 5: [0.1, 0.25, 0.45, 0.7]}


def with_stored_choices(request: InferRequest, stored: dict[str, Any] | None) -> InferRequest:
    """What a request leaves open, a resumed run takes from its checkpoint."""
    if stored is None:
        return request
    identity = stored["identity"]
    if request.tree_error == "auto" and identity["--tree-error"] == "none":
        messages.STORED_AS_TRUE.say()
        request = replace(request, tree_error="none")
    return replace(request, seed=identity["--seed"]) if request.seed is None else request


def _format_2_digest(loci: Loci) -> str:
    """The checksum by which a checkpoint of format 2 knows its trees. It has their edges' classes, as they were."""
    measures = oriented(Strengths(loci, sees_floor=False)).measures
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
    return checksum(loci.digest, classes.tobytes())


def _earlier_digests(stored_format: int, loci: Loci) -> set[str]:
    """Those by which an earlier release knew these trees, if it allowed for their errors."""
    if stored_format == 2:
        return {_format_2_digest(loci)}
    return {checksum(loci.digest, Strengths(loci, sees_floor=False).classes().tobytes())}


def on_present_scale(stored: dict[str, Any], identity: dict[str, Any], loci: Loci) -> dict[str, Any]:
    """An earlier release may have known the same trees by another checksum, and allowed for errors in another way."""
    if not (stored_format := stored.get("earlier_format")):
        return stored
    messages.STORED_EARLIER.say()
    before = stored["identity"]
    if identity["--tree-error"] != "fit" or before["--tree-error"] == "none":
        return stored
    known = _earlier_digests(stored_format, loci) if before["--tree-error"] == "fit" else {loci.digest}
    return stored | {
        "identity": before | {key: identity[key] for key in ("loci", "--tree-error") if before["loci"] in known}
    }


def _mismatches(result: dict[str, Any], error_model: ErrorModel) -> Iterator[str]:
    loci = error_model.loci
    if result["criterion"] != error_model.criterion_name:
        yield f"it used --criterion {result['criterion']}"
    elif (used := result.get("tree_error", "none")) != error_model.mode:
        yield f"it used --tree-error {used}"
    elif used == "fit" and "sampling_error" not in result["best"]["tree_error"]:
        yield "an earlier release made it, with another model of gene tree error"
    if "inputs" in result and sorted(result["inputs"].values()) != sorted(loci.checksums.values()):
        yield "it read other files"
    elif (
        list(result.get("read", loci.notes)[:2]) != list(loci.notes[:2])
        or result.get("data", {}).get("trees", loci.digest) != loci.digest
    ):
        yield "it read the gene trees with other options"
    elif result.get("mixed_loci"):
        yield "it left out the loci of a mixed sample"
    elif apart := [name for each in result.get("disagreements", ()) if each["left_out"] for name in each["names"]]:
        yield f"it left out {listed(apart)}"


def error_model_for(networks: Iterable[NetworkLike], loci: Loci, criterion: str, asked: str | None) -> ErrorModel:
    """As was asked, or else as a result among the networks was fitted. It warns of results on another scale."""
    paths = (each for each in networks if not isinstance(each, Network))
    results = {os.fspath(path): result for path in paths if (result := stored_inference(path))}
    fitted = [path for path, result in results.items() if result.get("tree_error") == "fit"]
    error_model = ErrorModel(loci, criterion, asked or "auto")
    if asked is None and fitted and noisy_class(criterion) and not error_model.fits:
        messages.TREE_ERROR_OF_RESULT.say(folder=fitted[0])
        error_model = ErrorModel(loci, criterion, "fit")
    elif asked == "auto" or (asked is None and error_model.fits):
        messages.TREE_ERROR.say(reason=error_model.reason)
    for path, result in results.items():
        if reasons := list(_mismatches(result, error_model)):
            messages.OTHER_SCALE.say(folder=path, reasons=", and ".join(reasons))
    return error_model
