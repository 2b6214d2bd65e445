"""Bringing the checkpoints of earlier releases to the present format."""

from typing import Any

EARLIER_NETWORKS = "earlier networks"  # among a run's results
_NETWORKS_KEPT = 5
_STEP_NAMES = {"grow": "add", "polish": "rearrange", "kick 0": "perturb 0", "kick 1": "perturb 1"}


def _network(edges: list[list[Any]]) -> dict[str, Any]:
    return {"Network": edges}


def _result(name: str, rows: list[list[Any]]) -> Any:
    """Format 1 held every result as rows of a value, edges and a tag, and only its name tells their meaning."""
    values, networks = [value for value, _, _ in rows], [edges for _, edges, _ in rows]
    if name.startswith("final"):
        return networks[0] and {"Finished": {"value": values[0], "network": _network(networks[0]), "bound": values[1]}}
    if name.startswith("fold"):
        return [value for value in values if value is not None]
    return [_network(networks[0])] if name.startswith("replicate") else _network(networks[0])


def _from_format_1(run: dict[str, Any]) -> dict[str, Any]:
    """The round in hand is done again, as after any change of release. So is the weighing of each reticulation."""
    kept = {name: run[name] for name in ("version", "taxa", "seen", "done", "rounds", "set_aside")}
    return kept | {
        "identity": run["identity"] | {"--tree-error": "none"},
        "rankings": [
            [{"Scored": {"value": value, "network": _network(edges), "work": work}} for value, edges, work in ranking]
            for ranking in run["levels"]
        ],
        "failed_moves": run["lost"],
        "searched_sizes": run["complete_levels"],
        "results": {
            name: _result(name, rows)
            for name, rows in run["results"].items()
            if not name.startswith(("interval", "change"))
        },
        "journal": {},
    }


def _from_format_2(run: dict[str, Any]) -> dict[str, Any]:
    """Its bootstrap replicates kept to the user's constraints, and so showed those as support."""
    is_narrow = any(run["identity"].get(flag) for flag in ("--fix-tree", "--hybrids", "--max-level"))
    results = {name: each for name, each in run["results"].items() if not (is_narrow and name.startswith("replicate"))}
    return _with_runners_up(run | {"results": results, "has_earlier_model": True})


def _with_runners_up(run: dict[str, Any]) -> dict[str, Any]:
    """The rankings of format 2 held estimates too, its search had other steps, and it never worked by regions."""
    rankings = [[each["Scored"] for each in ranking] for ranking in run["rankings"]]

    def those(are_estimates: bool) -> list[list[Any]]:
        rows = ([each for each in ranking if each.get("outraced", False) == are_estimates] for ranking in rankings)
        return [
            [{"Scored": {name: each[name] for name in ("value", "network", "work")}} for each in row] for row in rows
        ]

    done = [[_STEP_NAMES[step], key] for step, key in run["done"] if step in _STEP_NAMES]
    return run | {"rankings": those(False), "runners_up": those(True), "done": done, "journal": {}, "was_whole": True}


def _without_length_factor(plain: Any) -> Any:
    if isinstance(plain, list):
        return list(map(_without_length_factor, plain))
    if isinstance(plain, dict) and "dict" in plain:
        return {"dict": [_without_length_factor(pair) for pair in plain["dict"] if pair[0] != "length_factor"]}
    if isinstance(plain, dict):
        return {key: _without_length_factor(each) for key, each in plain.items() if key != "length_factor"}
    return plain


def _from_format_4(run: dict[str, Any]) -> dict[str, Any]:
    """Its rates of error had a factor for the lengths, and it missed the edges at a tree program's least length."""
    return run | {"results": _without_length_factor(run["results"]), "journal": {}, "has_earlier_classes": True}


def with_networks_only(run: dict[str, Any]) -> dict[str, Any]:
    """The run as it would be before its first round, with the leading networks of each size to start from."""
    networks = [each["Scored"]["network"] for ranking in run["rankings"] for each in ranking[:_NETWORKS_KEPT]]
    emptied: dict[str, Any] = {name: [] for name in ("rankings", "runners_up", "seen", "done", "failed_moves")}
    return run | emptied | {"results": {EARLIER_NETWORKS: networks}, "searched_sizes": 0, "rounds": 0, "set_aside": 0}


CHECKPOINT_FORMAT = 5
_STEPS = {1: _from_format_1, 2: _from_format_2, 4: _from_format_4}  # each leads to the next that was released
KNOWN_FORMATS = (*_STEPS, CHECKPOINT_FORMAT)


def migrated(run: dict[str, Any], stored_format: int) -> dict[str, Any]:
    for step in (step for number, step in _STEPS.items() if number >= stored_format):
        run = step(run)
    return run
