"""The criterion `mpl`: the pseudo-likelihood of rooted triples."""

import numpy as np

from netsearch.basics.limits import MAX_LENGTH
from netsearch.criteria.base import YU_2012, Criterion, Exact, Interval, Scored, Words, rounded
from netsearch.criteria.fitting import maximize
from netsearch.criteria.parsimony import Parsimony
from netsearch.criteria.profiles import Profile, Sandwich
from netsearch.errors import InputError
from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.reconcile.engine import Budget
from netsearch.reconcile.pseudo import PseudoRecording
from netsearch.reconcile.resampling import Units

_MOST_ROUNDS, _ENOUGH = 300, 1e-3  # a quick fit: close enough to rank candidates
_ENOUGH_TO_PRINT, _ENOUGH_IN_PROFILE = 1e-7, 1e-5  # a looser fit would stop short on a ridge
_FEWEST_UNITS = 10  # fewer say too little of their own spread


class PseudoLikelihood(Criterion):
    name, balances_surrogate, candidates_per_task = "mpl", False, 8
    subtree_taxa = 3
    words = Words(
        "log pseudo-likelihood",
        "maximum pseudo-likelihood of rooted triples (Yu and Nakhleh 2015)",
        (
            YU_2012,
            "Yu Y, Nakhleh L (2015). A maximum pseudo-likelihood approach for phylogenetic networks. "
            "BMC Genomics 16(Suppl 10):S10.",
        ),
        "Triples alone often cannot show the direction of a reticulation.",
        scale="A pseudo-likelihood counts each locus many times over, so its log units only rank the networks of one "
        "data set. Judge a reticulation by its z and its support.",
    )

    def __init__(self, loci: Loci, longest: float = MAX_LENGTH) -> None:
        if loci.unrooted.any() and not self.ignores_root:
            raise InputError(
                "mpl counts rooted triples, so it cannot take unrooted trees. Root them with --outgroup, or give "
                "--rooted if their roots are real, or use "
                "--criterion quartet, which needs no root."
            )
        super().__init__(loci, longest)
        self.counts = self.subtrees.count(loci)

    def _recording(self, network: Network) -> PseudoRecording:
        return PseudoRecording(network, self.subtrees.starts).observe(self.counts)

    def fit(self, network: Network, neighbour: Network | None, best: Scored | None, budget: Budget) -> Scored:
        recording = self._recording(network)
        value, vector = recording.quick_fit(_MOST_ROUNDS, _ENOUGH, longest=self.longest)
        layout, free = self.layout(network), recording.free
        if layout.floors:
            value, vector = maximize(
                recording.evaluate, layout, vector, free, recording.information, self.longest, _ENOUGH
            )
        return Scored(value, layout.network(vector, free))

    def optimize(self, network: Network, budget: Budget) -> Network:
        recording = self._recording(network)
        _, vector = recording.quick_fit(_MOST_ROUNDS, _ENOUGH, longest=self.longest)
        layout, free = self.layout(network), recording.free
        _, vector = maximize(
            recording.evaluate, layout, vector, free, recording.information, self.longest, _ENOUGH_TO_PRINT
        )
        return rounded(layout.network(vector, free))

    def score(self, network: Network, budget: Budget) -> Exact:
        return self.total(network, budget)._replace(per_locus=self.subtrees.locus_logs(network, self.loci))

    def total(self, network: Network, budget: Budget) -> Exact:
        """The counts give it without a pass over the gene trees."""
        seen = self.counts > 0
        return Exact(float((self.counts[seen] * self.subtrees.logs(network)[seen]).sum()), np.empty(0))

    def gamma_interval(self, network: Network, edge: int, budget: Budget) -> Interval | None:
        """Subtrees overlap, so the profile's fall is measured against its own spread over the loci."""
        units, recording = Units(self.loci), self._recording(network)
        if units.count < _FEWEST_UNITS:
            return None
        layout, free = recording.layout, recording.free
        best = recording.quick_fit(_MOST_ROUNDS, _ENOUGH, longest=self.longest)[1]

        at_best = self.subtrees.logs(layout.network(best, free))

        def locus_gains(vector: np.ndarray) -> np.ndarray:
            return self.subtrees.locus_gains(self.loci, self.subtrees.logs(layout.network(vector, free)) - at_best)

        profile = Profile(
            recording.evaluate, layout, best, free, recording.information, self.longest, _ENOUGH_IN_PROFILE
        )
        return profile.interval(edge, Sandwich(locus_gains, units, 0.0))

    def capacities(self, network: Network) -> list[int]:
        return PseudoRecording(network, self.subtrees.starts).capacities

    def tracer(self) -> Criterion:
        return Parsimony(self.loci)
