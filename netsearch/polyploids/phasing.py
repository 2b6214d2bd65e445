"""The assignments that matter on one network. Where they are too many to list, the best are followed uphill."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from netsearch.loci import Loci
from netsearch.moves.displayed import major_tree
from netsearch.network import Network
from netsearch.polyploids.distances import Distances
from netsearch.polyploids.marginal import Marginal
from netsearch.polyploids.subgenomes import Assignment, Subgenomes
from netsearch.reconcile.engine import Budget

LISTED_IN_SEARCH = 32  # assignments of a locus: up to so many, all are weighed
_STEPS, _NEIGHBOURS = 6, 12  # uphill from each locus's best assignment, and those that are weighed at each
_NEGLIGIBLE, _MOST_KEPT = 7.0, 32  # log units behind the best, and assignments of a locus that a search carries


@dataclass
class Phasing:
    """For each locus, the log weights of the assignments that were weighed, and whether those are all."""

    weights: list[dict[Assignment, float]]
    is_complete: list[bool]

    def best(self) -> list[Assignment]:
        return [max(own, key=own.__getitem__) for own in self.weights]

    def kept(self) -> list[list[Assignment]]:
        ranked = (sorted(own.items(), key=lambda pair: -pair[1])[:_MOST_KEPT] for own in self.weights)
        return [[each for each, weight in own if weight >= own[0][1] - _NEGLIGIBLE] for own in ranked]

    def renumbered(self, new_taxon: list[int]) -> "Phasing":
        lookup = [*new_taxon, -1]
        weights = [
            {tuple(lookup[taxon] for taxon in each): weight for each, weight in own.items()} for own in self.weights
        ]
        return Phasing(weights, self.is_complete)


class Phaser:
    """`kind` is the criterion over assignments."""

    def __init__(self, loci: Loci, kind: type[Marginal], longest: float, budget: Budget) -> None:
        self.subgenomes, self.kind, self.longest, self.budget = Subgenomes(loci), kind, longest, budget
        self.distances, self.everything = Distances(self.subgenomes), np.arange(len(loci))

    def guess(self, table: np.ndarray) -> Phasing:
        assignments = self.distances.fitted(table, self.everything).tolist()
        return Phasing([{tuple(each): 0.0} for each in assignments], [False] * len(assignments))

    def drawn(self, phasing: Phasing) -> list[Assignment]:
        """One for each locus, by its posterior. The likeliest would make the trees agree more than true ones do."""
        generator = np.random.default_rng(0)
        chances = (self.kind.posteriors(np.array(list(own.values()))) for own in phasing.weights)
        return [list(own)[generator.choice(len(own), p=each)] for own, each in zip(phasing.weights, chances)]

    def criterion(self, phasing: Phasing, whole: bool = False) -> Marginal:
        """On the assignments that are worth keeping, or on the `whole` of them."""
        loci = self.subgenomes.mixture(list(map(list, phasing.weights)) if whole else phasing.kept())
        return self.kind(loci, self.longest).steered_by(
            self.subgenomes.mixture([[each] for each in self.drawn(phasing)]).evenly()
        )

    def _swaps(self, network: Network, table: np.ndarray) -> list[np.ndarray]:
        """For each clade of subgenomes, the renumberings that trade it for other subgenomes of the same species."""
        subgenomes, found = self.subgenomes, []
        for clade in (each for each in major_tree(network).clusters if not each & ~subgenomes.polyploid):
            own = [taxon for taxon in range(len(subgenomes.taxa)) if clade >> taxon & 1]
            others = [
                [each for each in subgenomes.taxa_of[subgenomes.species_of[taxon]] if each not in own] for taxon in own
            ]
            for seed in others[0] if all(others) else ():
                swap, twins = (
                    np.append(np.arange(len(subgenomes.taxa)), -1),
                    [min(each, key=table[seed].item) for each in others],
                )
                swap[own + twins] = twins + own
                found += [swap] * (len(set(twins)) == len(own))
        return found

    def _neighbours(self, locus: int, assignment: Assignment, swaps: list[np.ndarray]) -> Iterator[Assignment]:
        """With a clade of subgenomes traded, or with one or two copies of a holder elsewhere."""
        own = np.array(assignment)
        yield from (tuple(swap[own].tolist()) for swap in swaps)
        for leaves, ways in self.subgenomes.ways_of(locus):
            now = own[leaves].tolist()
            for way in (each for each in ways if sum(one != other for one, other in zip(each, now)) <= 2):
                other = own.copy()
                other[leaves] = way
                yield tuple(other.tolist())

    def _weigh(self, network: Network, fresh: list[list[Assignment]], weights: list[dict[Assignment, float]]) -> None:
        """A locus with nothing fresh has its best weighed again, since a mixture needs a tree for each."""
        asked = [own or [max(known, key=known.__getitem__)] for own, known in zip(fresh, weights)]
        loci = self.subgenomes.mixture(asked)
        criterion = self.kind(loci, self.longest).steered_by(
            self.subgenomes.mixture([own[:1] for own in asked]).evenly()
        )
        for locus, assignment, weight in zip(
            loci.samples.row.tolist(), chain(*asked), criterion.log_weights(network, self.budget).tolist()
        ):
            weights[locus][assignment] = weight

    def rephased(self, network: Network, before: Phasing, listed: int = LISTED_IN_SEARCH) -> Phasing:
        """A locus with up to `listed` assignments gets them all."""
        subgenomes, table = self.subgenomes, self.distances.table_of(np.array(before.best()), self.everything)
        is_complete, swaps = (
            [subgenomes.count(locus) <= listed for locus in range(len(before.weights))],
            self._swaps(network, table),
        )
        guessed, found = self.guess(table).best(), Phasing([{} for _ in is_complete], is_complete)
        fresh = [
            list(subgenomes.every(locus) if is_complete[locus] else dict.fromkeys([*own[:2], guessed[locus]]))
            for locus, own in enumerate(before.kept())
        ]
        explored: list[Assignment | None] = [None] * len(fresh)
        for _ in range(_STEPS):
            if not any(fresh):
                break
            self._weigh(network, fresh, found.weights)
            for locus, best in enumerate(found.best()):
                near = () if is_complete[locus] or best == explored[locus] else self._neighbours(locus, best, swaps)
                new, explored[locus] = [each for each in dict.fromkeys(near) if each not in found.weights[locus]], best
                misfits = self.distances.misfits(table, locus, new) if new else np.empty(0)
                fresh[locus] = [new[at] for at in np.argsort(misfits, kind="stable")[:_NEIGHBOURS]]
        return found

    def probabilities(self, phasing: Phasing, locus: int) -> Iterator[tuple[int, int, float]]:
        """Each leaf of a polyploid with its taxon in the best assignment, and the probability of that.

        Where only some were weighed, the best rival for the leaf alone gives a second estimate, and the lower counts.
        """
        own = phasing.weights[locus]
        taxa, chances = np.array(list(own)), self.kind.posteriors(np.array(list(own.values())))
        best = taxa[chances.argmax()]
        for leaf in (leaf for leaves, _ in self.subgenomes.ways_of(locus) for leaf in leaves):
            agrees = taxa[:, leaf] == best[leaf]
            alone = (
                1.0 if phasing.is_complete[locus] else chances.max() / (chances.max() + chances[~agrees].max(initial=0))
            )
            yield leaf, int(best[leaf]), float(min(chances[agrees].sum(), alone))
