"""Species networks from gene trees, under hybridization and incomplete lineage sorting.

The names in `__all__` are the public API, and docs/python.md describes them. Submodules are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

if TYPE_CHECKING:
    from netsearch.api.comparing import compare
    from netsearch.api.inference import infer
    from netsearch.api.networks import _svg_of as _svg_of
    from netsearch.api.networks import plot, random_network, simulate
    from netsearch.api.parts import count, jackknife
    from netsearch.api.phylonet import run_script
    from netsearch.api.questions import date, scan, test, tracts
    from netsearch.api.reading import _some_of as _some_of
    from netsearch.api.reading import build_trees, read_gene_trees, read_network, read_networks
    from netsearch.api.scoring import check, reconcile_loci, score
    from netsearch.api.stored_results import read_result
    from netsearch.errors import InputError, LimitError, NetsearchError
    from netsearch.loci import Loci
    from netsearch.network import Network
    from netsearch.report.loci_table import Reconciliation
    from netsearch.results.comparison import Comparison, Comparisons
    from netsearch.results.fit import Fit
    from netsearch.results.inference import Inference, Interrupted
    from netsearch.results.parts import Counts, Jackknife
    from netsearch.results.questions import Ages, Hypotheses, Hypothesis, Scan, Tracts
    from netsearch.results.score import Score

__all__ = [
    "Ages", "Comparison", "Comparisons", "Counts", "Fit", "Hypotheses", "Hypothesis", "Inference", "InputError",
    "Interrupted", "Jackknife", "LimitError", "Loci", "NetsearchError", "Network", "Reconciliation", "Scan", "Score",
    "Tracts",
    "build_trees", "check", "compare", "count", "date", "infer", "jackknife", "plot", "random_network",
    "read_gene_trees",
    "read_network", "read_networks", "read_result", "reconcile_loci", "run_script", "scan", "score", "simulate", "test",
    "tracts",
]  # fmt: skip

_MODULES = {
    "api.inference": ("infer",),
    "api.networks": ("_svg_of", "plot", "random_network", "simulate"),
    "api.comparing": ("compare",),
    "api.parts": ("count", "jackknife"),
    "api.stored_results": ("read_result",),
    "api.phylonet": ("run_script",),
    "api.questions": ("date", "scan", "test", "tracts"),
    "api.reading": ("_some_of", "build_trees", "read_gene_trees", "read_network", "read_networks"),
    "api.scoring": ("check", "reconcile_loci", "score"),
    "errors": ("InputError", "LimitError", "NetsearchError"),
    "loci": ("Loci",),
    "network": ("Network",),
    "results.questions": ("Ages", "Hypotheses", "Hypothesis", "Scan", "Tracts"),
    "report.loci_table": ("Reconciliation",),
    "results.inference": ("Inference", "Interrupted"),
    "results.comparison": ("Comparison", "Comparisons"),
    "results.parts": ("Counts", "Jackknife"),
    "results.fit": ("Fit",),
    "results.score": ("Score",),
}


def __getattr__(name: str) -> Any:
    """Names are imported at first use, so that `netsearch --help` does not wait for the compiler."""
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"netsearch.{module}"), name)
    raise AttributeError(f"module 'netsearch' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
