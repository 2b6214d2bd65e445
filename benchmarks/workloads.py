"""Data for the benchmarks: a folder with genes.nwk or genes.nwk.gz, and perhaps true.nwk and species.txt."""

import argparse
import re
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netsearch

_scratch = tempfile.TemporaryDirectory(prefix="netsearch-benchmark-")
SCRATCH = Path(_scratch.name)


@dataclass(frozen=True)
class Workload:
    folder: Path
    outgroup: str | None = None

    @property
    def genes(self) -> Path:
        return min(self.folder.glob("genes.nwk*"))

    @property
    def truth(self) -> netsearch.Network | None:
        return netsearch.read_network(self.folder / "true.nwk") if (self.folder / "true.nwk").exists() else None

    @property
    def species_map(self) -> Path | None:
        return self.folder / "species.txt" if (self.folder / "species.txt").exists() else None

    @property
    def arguments(self) -> list[Any]:
        mapped = ["--map", self.species_map] if self.species_map else []
        return [self.genes, *mapped, *(["--outgroup", self.outgroup] if self.outgroup else [])]

    def loci(self) -> netsearch.Loci:
        return netsearch.read_gene_trees(self.genes, species_map=self.species_map, outgroup=self.outgroup)


def workload(name: str, data: Path | None, seed: int = 1, loci: int = 1000) -> Workload:
    """The folder `name` under `data`; with no `data`, a simulation of the size in a name such as taxa10_ret2."""
    name, _, outgroup = name.partition("@")
    if data:
        found = sorted(data.glob(f"**/{name}/genes.nwk*")) or sorted(data.glob(f"**/{name}_*/genes.nwk*"))
        if not found:
            sys.exit(f"{data} has no folder {name} with a genes.nwk in it.")
        return Workload(found[0].parent, outgroup or None)
    size = re.fullmatch(r"taxa(\d+)_ret(\d+)", name)
    if not size:
        sys.exit(f"To simulate, name a size such as taxa10_ret2. To use the folder {name}, give --data.")
    folder = SCRATCH / f"{name}_{seed}_{loci}"
    folder.mkdir(exist_ok=True)
    network = netsearch.random_network(int(size[1]), int(size[2]), seed=seed)
    (folder / "true.nwk").write_text(f"{network}\n")
    (folder / "genes.nwk").write_text(netsearch.simulate(network, loci, seed=seed).to_newick())
    return Workload(folder)


def search_parser(description: str) -> argparse.ArgumentParser:
    """The options that say which searches a benchmark times."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("names", nargs="*", default=["taxa10_ret2", "taxa16_ret3"], metavar="NAME[@OUTGROUP]")
    parser.add_argument("--data", type=Path, help="a folder of workloads; without it each seed simulates its own")
    parser.add_argument("--criterion", default="ml")
    parser.add_argument("-r", type=int, default=2, help="reticulations, where there is no true network")
    parser.add_argument("--open-ended", action="store_true", help="give no -r, so that each search chooses")
    return parser


def infer_arguments(data: Workload, options: argparse.Namespace) -> list[Any]:
    reticulations = truth.reticulations if (truth := data.truth) else options.r
    limit = [] if options.open_ended else ["-r", reticulations]
    return ["infer", *data.arguments, *limit, "--criterion", options.criterion]
