"""Asymmetry and symmetry in a table of concordance factors.

A table does not say how its rows vary together, so gene trees that are simulated on the network stand in for its loci.
A row with fewer genes than another is taken to have some of the other's, which makes them vary together the most.
"""

import numpy as np
from scipy.special import chdtri

from netsearch.errors import InputError
from netsearch.evidence.asymmetry import MOST_QUARTETS, new_ends, pair_weights, tied_pairs, vote_weights
from netsearch.evidence.symmetry import Symmetry, Totals, judge_totals, pair_votes
from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.reconcile.drawn_trees import as_topologies, draw_topologies
from netsearch.reconcile.parameters import parameter_vector
from netsearch.reconcile.quartets import Quartets
from netsearch.reconcile.shown_quartets import shown_topologies

_STAND_INS = 600  # they give a standard error to about 5%
_MOST_GENES = 1e6  # for a table so even that it must hold expected values


class TableRows:
    """The rows with four different species, and their frequencies in the order of `shown_topologies`."""

    def __init__(self, loci: Loci) -> None:
        assert loci.table
        quartets = Quartets(loci)
        distinct = np.diff(quartets.starts, axis=1).all(axis=1)
        counts, self.genes = (
            quartets.counts[distinct, ::-1],
            quartets.genes_of(loci)[distinct] if loci.table.genes else None,
        )
        self.quartets, self.frequencies = quartets.starts[distinct], counts / counts.sum(axis=1, keepdims=True)

    def _sample(self, wanted: np.ndarray | bool = False) -> np.ndarray:
        """Some of the rows, the `wanted` ones first."""
        return np.argsort(np.random.default_rng(0).random(len(self.quartets)) - wanted)[:MOST_QUARTETS]

    def _stand_ins(self, network: Network, rows: np.ndarray) -> np.ndarray:
        """shown[tree, topology, quartet]."""
        sampling = np.ones((_STAND_INS, len(network.taxa)), np.int64)
        trees = as_topologies(draw_topologies(network, parameter_vector(network), sampling, 0))
        return np.array(list(shown_topologies(trees, len(network.taxa), self.quartets[rows])), np.int8)

    def _tied_pairs(self, network: Network, rows: np.ndarray) -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
        """The ties, and the difference and the sum of the two frequencies in each."""
        ties, (first, second, third) = tied_pairs(network, self.quartets[rows]), self.frequencies[rows].T
        sums = [each[tied] for each, tied in zip((first + second, first + third, second + third), ties)]
        return ties, pair_votes(self.frequencies[rows].T[None], ties)[:, 0], np.concatenate(sums)

    def _genes_by_scatter(self, network: Network) -> float:
        """The number of loci under which tied frequencies would differ as much as they do."""
        _, differences, sums = self._tied_pairs(network, self._sample())
        scatter = np.median(differences[sums > 0] ** 2 / sums[sums > 0]) if sums.any() else np.inf
        return float(chdtri(1, 0.5) / max(scatter, 1 / _MOST_GENES))

    def asymmetry_z(self, smaller: Network, larger: Network) -> float:
        ends = new_ends(smaller, larger, list(range(len(larger.taxa))))
        rows = self._sample(np.any(np.all(np.any(ends[..., self.quartets], axis=-1), axis=1), axis=0))
        weights = vote_weights(pair_weights(smaller, larger, self.quartets[rows]))
        genes = np.full(len(rows), self._genes_by_scatter(larger)) if self.genes is None else self.genes[rows]
        order = np.argsort(-genes, kind="stable")
        votes = np.cumsum((self._stand_ins(larger, rows) * weights).sum(axis=1)[:, order], axis=1)
        spread = np.sqrt(np.mean(votes**2, axis=0) @ -np.diff(genes[order], append=0))
        total = (weights * self.frequencies[rows].T).sum(axis=0) @ genes
        return round(float(total / spread), 6) if spread else 0.0

    def symmetry(self, network: Network, simulations: int, seed: int) -> Symmetry:
        if self.genes is None:
            raise InputError(
                "The test of fit must know how many genes the table rests on. Add a column ngenes, or give the trees."
            )
        rows = self._sample()
        ties, differences, sums = self._tied_pairs(network, rows)
        genes = np.concatenate([self.genes[rows][tied] for tied in ties])
        totals = Totals(genes * differences, np.sqrt(genes * sums), genes * sums)
        has_gene = np.arange(_STAND_INS) < genes[:, None] * max(1, _STAND_INS / self.genes.max())
        votes = (pair_votes(self._stand_ins(network, rows), ties) * has_gene).astype(np.float32)
        return judge_totals(totals, votes, np.ones(_STAND_INS, np.int64), simulations, seed)
