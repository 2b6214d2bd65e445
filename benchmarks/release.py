"""Whole searches beside those of an earlier release, which is started by the command in $NETSEARCH_RELEASE."""

import argparse
import os
import shlex
import sys
from pathlib import Path

from benchmarks.measure import NETSEARCH, Run, heading, measure, row, warm_up
from benchmarks.workloads import workload


def _cells(run: Run) -> tuple[object, ...]:
    return run.seconds, run.megabytes, f"{run.json['by_reticulations'][-1]['score']:.2f}", run.json["set_aside"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=["taxa10_ret2", "taxa16_ret3"], metavar="NAME[@OUTGROUP]")
    parser.add_argument("--data", type=Path, help="a folder of workloads; otherwise simulated")
    parser.add_argument("--criterion", default="ml")
    parser.add_argument("-r", type=int, default=2, help="reticulations, where there is no true network")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if not (release := shlex.split(os.environ.get("NETSEARCH_RELEASE", ""))):
        sys.exit("$NETSEARCH_RELEASE is not set. Install a release from its commit, and set it to that command.")
    warm_up()
    warm_up(release)
    columns = ("s", "MB", "score", "set aside")
    heading("data", "criterion", *columns, *(f"release: {column}" for column in columns), "ratio")
    for name in options.names:
        data = workload(name, options.data, options.seed)
        job = ["infer", *data.arguments, "-r", data.truth.reticulations if data.truth else options.r]
        job += ["--criterion", options.criterion, "--seed", options.seed, "--json"]
        own, earlier = measure([*NETSEARCH, *job, "--tree-error", "none"]), measure([*release, *job])
        row(name, options.criterion, *_cells(own), *_cells(earlier), earlier.seconds / own.seconds)


if __name__ == "__main__":
    main()
