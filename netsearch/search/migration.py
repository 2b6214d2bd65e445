"""Bringing the checkpoints of earlier releases to the present format.

Their scores are not on today's footing, so a run keeps its identity, its leading networks and its bootstrap
replicates, and the networks are scored anew.
"""

from collections.abc import Iterator
from typing import Any

CHECKPOINT_FORMAT = 6
KNOWN_FORMATS = (1, 2, 4, 5, CHECKPOINT_FORMAT)
EARLIER_NETWORKS, MIXED, REPLICATE = "earlier networks", "mixed samples", "replicate"  # among a run's results
_NETWORKS_KEPT = 5  # for each number of reticulations


def _networks_in(plain: Any) -> Iterator[list[Any]]:
    """The edges of each network on all the taxa, wherever formats 2 to 5 have one."""
    if isinstance(plain, dict) and "Network" in plain:
        yield plain["Network"]
    elif isinstance(plain, dict | list):
        for each in plain.values() if isinstance(plain, dict) else plain:
            yield from _networks_in(each)


def _in_format_1(rows: list[list[Any]]) -> Iterator[list[Any]]:
    """It held every result as rows of a value, edges and a tag."""
    return (edges for _, edges, _ in rows if edges)


def migrated(run: dict[str, Any], stored_format: int) -> dict[str, Any]:
    if stored_format == CHECKPOINT_FORMAT:
        return run
    networks_in, identity = _in_format_1 if stored_format == 1 else _networks_in, run["identity"]
    rankings = [each[:_NETWORKS_KEPT] for each in run["levels" if stored_format == 1 else "rankings"]]
    whole = [each for name, each in run["results"].items() if name.startswith("whole")]
    results = {EARLIER_NETWORKS: [{"edges": edges} for each in rankings + whole[:1] for edges in networks_in(each)]}
    # Before format 4 the replicates kept to the user's constraints, and so showed those as support.
    if stored_format >= 4 or not any(identity.get(flag) for flag in ("--fix-tree", "--hybrids", "--max-level")):
        for name, winners in run["results"].items():
            if name.startswith(REPLICATE):
                _, _, *index_and_units = name.split()
                results[" ".join([REPLICATE, "earlier", *index_and_units])] = [
                    {"edges": at} for at in networks_in(winners)
                ]
    return {
        "version": run["version"],
        "earlier_format": stored_format,
        "identity": {"--tree-error": "none"} | identity,
        "taxa": run["taxa"],
        "table": {},
        "results": results,
        "journal": {},
    }
