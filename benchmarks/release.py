"""Whole searches beside those of an earlier release, which is started by the command in $NETSEARCH_RELEASE."""

import os
import shlex
import sys

from benchmarks.measure import NETSEARCH, Run, heading, measure, row, warm_up
from benchmarks.workloads import infer_arguments, search_parser, workload


def _cells(run: Run) -> tuple[object, ...]:
    return run.seconds, run.megabytes, f"{run.json['by_reticulations'][-1]['score']:.2f}", run.json["set_aside"]


def _leads(own: Run, earlier: Run) -> str:
    """Our score less the release's, at each number of reticulations."""
    pairs = zip(own.json["by_reticulations"], earlier.json["by_reticulations"])
    return ", ".join(f"{ours['score'] - theirs['score']:.2f}" for ours, theirs in pairs)


def main() -> None:
    parser = search_parser(__doc__)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if not (release := shlex.split(os.environ.get("NETSEARCH_RELEASE", ""))):
        sys.exit("$NETSEARCH_RELEASE is not set. Install a release from its commit, and set it to that command.")
    os.environ.pop("PYTHONPATH", None)  # or the release's command would load the code that it points at
    warm_up()
    warm_up(release)
    columns = ("s", "MB", "score", "set aside")
    heading("data", "criterion", *columns, *(f"release: {column}" for column in columns), "ratio", "differences")
    for name in options.names:
        data = workload(name, options.data, options.seed)
        job = [*infer_arguments(data, options), "--seed", options.seed, "--json"]
        own, earlier = measure([*NETSEARCH, *job, "--tree-error", "none"]), measure([*release, *job])
        row(
            name, options.criterion, *_cells(own), *_cells(earlier), earlier.seconds / own.seconds, _leads(own, earlier)
        )


if __name__ == "__main__":
    main()
