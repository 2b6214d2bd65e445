"""The criterion `mp`: the fewest extra lineages."""

from typing import Any

import numpy as np

from netsearch.criteria.base import Criterion, Exact, LocusRows, Scored, Words, rounded
from netsearch.graph.naming import edge_labels, minor_edges
from netsearch.loci import scattered
from netsearch.network import Network
from netsearch.reconcile.engine import Budget
from netsearch.reconcile.history import ABOVE_ROOT, History, locus_histories
from netsearch.reconcile.mixture import is_plain
from netsearch.reconcile.parameters import raised_to
from netsearch.reconcile.parsimony import cost_traversal, locus_costs, with_estimated_gammas

_FIRST_RUNG = 32  # gene trees: fewer give no standard error to speak of
_HOPELESS = 2.5  # standard errors by which a candidate must trail the best to be eliminated
_DECIMALS = 9  # weighted sums that differ by less are ties


class Parsimony(Criterion):
    name, sign, fits_parameters, breadth, candidates_per_task = "mp", -1, False, 6, 8
    words = Words(
        "extra lineages",
        "minimizing extra lineages, counted with ancestral configurations (Yu and Nakhleh 2012)",
        caveat="Parsimony estimates no lengths, and can prefer a wrong network when lineage sorting is strong.",
        unit="extra lineages",
        summary_format=".10g",
        table_format=".10g",
        scale="Fewer extra lineages are better. Any reticulation saves some, so no saving is large in itself.",
    )
    _costs_of_best: tuple[int, np.ndarray] | None = None

    def fit(self, network: Network, neighbour: Network | None, best: Scored | None, budget: Budget) -> Scored:
        """The candidate meets the best on ever more gene trees, and is eliminated once it is clearly behind."""
        if not (best and best.network and is_plain(self.loci)):
            return Scored(-round(self.score(network, budget).score, _DECIMALS), network)
        # Common topologies go first, and the rest in an order unrelated to their place in the genome.
        weights = self.loci.topology_weights
        order = np.lexsort((scattered(len(weights)), -weights))
        to_beat = self._costs(best.network, order, budget)
        traversal, done = cost_traversal(network, self.loci, budget, order), 0
        while done < len(order):
            reach = min(len(order), max(_FIRST_RUNG, 2 * done))
            traversal.run(done, reach)
            behind, done, counts = traversal.scores[:reach] - to_beat[:reach], reach, weights[order[:reach]]
            if done < len(order) and behind @ counts > _HOPELESS * np.sqrt(behind**2 @ counts * weights.min()):
                return Scored(-np.inf, None)
        return Scored(-round(float(traversal.scores @ weights[order]), _DECIMALS), network, traversal.work)

    def _costs(self, best: Network, order: np.ndarray, budget: Budget) -> np.ndarray:
        known = self._costs_of_best
        if known is None or known[0] != best.key:
            unlimited = Budget(budget.table_bytes)
            known = self._costs_of_best = best.key, cost_traversal(best, self.loci, unlimited, order).run()
        return known[1]

    def optimize(self, network: Network, budget: Budget) -> Network:
        counted = with_estimated_gammas(network, self.loci, budget)
        return rounded(raised_to(counted, self.layout(counted).floors))

    def score(self, network: Network, budget: Budget) -> Exact:
        costs = locus_costs(network, self.loci, budget)
        return Exact(float(costs @ self.loci.weights), costs)

    def at_once(self, network: Network, budget: Budget) -> tuple[Network, Exact]:
        final = self.optimize(network, budget)
        return final, self.score(final, budget)

    def capacities(self, network: Network) -> list[int]:
        return [1] * len(network.edges)

    def trace(self, network: Network, budget: Budget) -> LocusRows:
        labels, minor = edge_labels(network), minor_edges(network)

        def lineage_name(mask: int) -> str:
            return "+".join(name for index, name in enumerate(self.loci.individuals) if mask >> index & 1)

        def row(cost: float, history: History) -> dict[str, Any]:
            return {
                "extra_lineages": int(cost) if cost.is_integer() else cost,
                "minor_lineages": {tag: len(history.leaving.get(edge, ())) for tag, edge in minor.items()},
                "coalescences": {
                    lineage_name(node): "root" if edge == ABOVE_ROOT else labels[edge]
                    for node, edge in history.coalescences.items()
                },
                "lineages": {
                    labels[edge]: sorted(map(lineage_name, lineages)) for edge, lineages in history.leaving.items()
                },
            }

        costs, histories = locus_costs(network, self.loci, budget), locus_histories(network, self.loci, budget)
        rows = list(map(row, costs.tolist(), histories))
        return LocusRows(self.name, rows, "minor_lineages", "the lineages that, in one cheapest history, take")
