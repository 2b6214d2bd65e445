"""The criterion `quartet`: the pseudo-likelihood of unrooted quartets."""

from functools import cached_property

import numpy as np
from scipy.special import xlogy

from netsearch.criteria.base import YU_2012, Criterion, Exact, LocusRows, Words, rounded
from netsearch.criteria.pseudo_likelihood import PseudoLikelihood
from netsearch.errors import InputError
from netsearch.graph.naming import minor_edges
from netsearch.moves.edits import without
from netsearch.moves.semidirected import rooted_on, unrooted
from netsearch.network import Network
from netsearch.reconcile.engine import Budget
from netsearch.reconcile.quartets import Quartets

_SNAQ_SCALE = 100


class QuartetLikelihood(PseudoLikelihood):
    name, ignores_root = "quartet", True
    subtree_taxa, most_species = 4, 64
    words = Words(
        "log pseudo-likelihood",
        "maximum pseudo-likelihood of unrooted quartets (Solís-Lemus and Ané 2016)",
        (
            YU_2012,
            "Solís-Lemus C, Ané C (2016). Inferring phylogenetic networks with maximum pseudolikelihood under "
            "incomplete lineage sorting. PLoS Genetics 12(3):e1005896.",
        ),
        "Quartets cannot place the root, and in a small cycle often cannot show which side is the hybrid.",
        scale=PseudoLikelihood.words.scale,
    )

    _of_best: tuple[Network, np.ndarray, np.ndarray] | None = None
    _FITTED = ("_of_best",)

    @cached_property
    def subtrees(self) -> Quartets:
        quartets = Quartets(self.loci)
        if not len(quartets.starts):
            raise InputError(
                "--criterion quartet needs four species that some gene tree resolves. Check --map, --taxa and "
                "--min-support, or for three species use rooted trees and --criterion ml."
            )
        return quartets

    def presented(self, network: Network) -> Network:
        """A root on the outgroup halves its edge, since only the whole of that can be estimated."""
        bare, outgroup = unrooted(network), self.loci.outgroup_cluster
        return (outgroup and rooted_on(bare, outgroup)) or bare

    def optimize(self, network: Network, budget: Budget) -> Network:
        return rounded(self.presented(super().optimize(unrooted(network), budget)))

    def score(self, network: Network, budget: Budget) -> Exact:
        return super().score(unrooted(network), budget)

    def total(self, network: Network, budget: Budget) -> Exact:
        return super().total(unrooted(network), budget)

    def by_locus(self, network: Network, near: Network | None, budget: Budget) -> tuple[Network, np.ndarray]:
        """A pass over all the quartets of all the trees is made only for the network that others are `near`."""
        near = near or network
        if self._of_best is None or self._of_best[0] != near:
            fitted, per_locus = super().by_locus(near, None, budget)
            self._of_best = near, self.subtrees.logs(unrooted(fitted)), per_locus
        fitted, (_, logs, per_locus) = self.optimize(network, budget), self._of_best
        return fitted, per_locus + self.subtrees.locus_gains(self.loci, self.subtrees.logs(unrooted(fitted)) - logs)

    def parameters(self, network: Network) -> int:
        return super().parameters(unrooted(network))

    def snaq_score(self, network: Network) -> float:
        """Every quartet weighs the same here, however many loci have it."""
        observed = self.counts / self.counts.sum(axis=1, keepdims=True)
        logs = np.where(observed > 0, self.subtrees.logs(unrooted(network)), 0)
        return _SNAQ_SCALE * float((xlogy(observed, observed) - observed * logs).sum())

    def tracer(self) -> Criterion:
        return self

    def trace(self, network: Network, budget: Budget) -> LocusRows:
        whole = self.score(network, budget).per_locus
        gains = {
            tag: (whole - self.by_locus(without(network, edge), None, budget)[1]).tolist()
            for tag, edge in minor_edges(network).items()
        }
        rows = [
            {"log_pseudo_likelihood": log, "gain": {tag: column[locus] for tag, column in gains.items()}}
            for locus, log in enumerate(whole.tolist())
        ]
        return LocusRows(self.name, rows, "gain", "the log pseudo-likelihood that they gain by")
