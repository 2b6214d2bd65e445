import sys

import netsearch
from netsearch.cli.options import Criterion, GeneFiles, Json, MaxLength, MaxMemory, NetworkFile, Optimize, reads_genes
from netsearch.cli.output import print_json, print_table


@reads_genes
def command(
    genes: GeneFiles,
    network: NetworkFile,
    criterion: Criterion = "ml",
    optimize: Optimize = False,
    max_length: MaxLength = 10.0,
    max_memory: MaxMemory = None,
    as_json: Json = False,
) -> None:
    """Score your own networks: as given, or refitted and ranked."""
    from netsearch.report.results import RESULT_FORMAT
    from netsearch.report.words import SCORE_NAMES
    from netsearch.search.criteria import criterion_name

    name, loci = criterion_name(criterion), genes.loci()
    scores = netsearch.score(
        loci,
        genes.networks(network, loci),
        criterion=name,
        optimize=optimize,
        max_length=max_length,
        max_memory=max_memory,
    )
    if as_json:
        print_json({"format": RESULT_FORMAT, "criterion": name, "networks": [entry.to_dict() for entry in scores]})
        return
    numbered = list(enumerate(scores, 1))
    if optimize:
        numbered.sort(key=lambda pair: pair[1].score if name == "mp" else -pair[1].score)
    with_bic = optimize and name == "ml"
    heading = ["number", "reticulations", SCORE_NAMES[name], *["parameters", "BIC"] * with_bic, "network"]
    rows = [
        [str(number), str(entry.network.reticulations), f"{entry.score:.10g}" if name == "mp" else f"{entry.score:.6f}"]
        + ([str(entry.parameters), f"{entry.bic:.2f}"] if with_bic else [])
        + [str(entry.network)]
        for number, entry in numbered
    ]
    print_table(heading, rows, sys.stdout, left=(0, len(heading) - 1))
