"""Whole searches with default settings: time, memory, and whether each seed reaches the true network's score."""

import sys
from statistics import median

import netsearch
from benchmarks.measure import NETSEARCH, Run, figure, heading, measure, row, warm_up
from benchmarks.workloads import infer_arguments, search_parser, workload


def _outcome(run: Run, is_open_ended: bool) -> str:
    entry = run.json["best"] if is_open_ended else run.json["by_reticulations"][-1]
    return f"{entry['score']:.2f} ({entry['reticulations']})"


def main() -> None:
    parser = search_parser(__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--cores", type=int, default=2)
    options = parser.parse_args()
    warm_up()
    heading(
        "data", "criterion", "cores", "reached the truth", "median s", "longest s", "peak MB", "scores", "set aside"
    )
    sign = -1 if options.criterion == "mp" else 1
    for name in options.names:
        runs, reached = [], []
        for seed in range(options.first_seed, options.first_seed + options.seeds):
            data = workload(name, options.data, seed)
            settings = [*infer_arguments(data, options), "--seed", seed, "--json"]
            runs.append(measure([*NETSEARCH, *settings], options.cores))
            if data.truth:
                (true,) = netsearch.score(data.loci(), data.truth, criterion=options.criterion)
                reached.append(sign * (runs[-1].json["by_reticulations"][-1]["score"] - true.score) > -1e-6)
            print(
                f"{name}, seed {seed}: {runs[-1].seconds:.0f} s, {runs[-1].megabytes:.0f} MB",
                _outcome(runs[-1], options.open_ended),
                *reached[-1:],
                file=sys.stderr,
            )
        seconds = [run.seconds for run in runs]
        row(
            name,
            options.criterion,
            options.cores,
            f"{sum(reached)} of {len(reached)}" if reached else "",
            median(seconds),
            max(seconds),
            max(run.megabytes for run in runs),
            ", ".join(dict.fromkeys(_outcome(run, options.open_ended) for run in runs)),
            figure(max(run.json["set_aside"] for run in runs)),
        )


if __name__ == "__main__":
    main()
