"""All that the rest of netsearch asks of a criterion. In a search a higher value is always better."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from netsearch.basics.limits import MAX_LENGTH, MAX_SPECIES_FOR_TRIPLES
from netsearch.errors import InputError
from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.noise.rates import TreeError
from netsearch.reconcile.engine import Budget
from netsearch.reconcile.parameters import Layout
from netsearch.reconcile.pseudo import Subtrees
from netsearch.reconcile.quartets import Quartets
from netsearch.reconcile.triples import Triples

_DECIMALS = 6  # far below any parameter's standard error
HOPELESS = 2.3  # standard errors, by a measure that overstates them for a candidate that is far behind
ROUGH_LOSS = 1.0  # log units by which two rough fits may err differently
INTERVAL_DROP = 1.9207  # half the 95% point of chi-squared with one degree of freedom
YU_2012 = (
    "Yu Y, Nakhleh L (2012). Fast algorithms for reconciliation under hybridization and incomplete lineage sorting. "
    "arXiv:1212.1909."
)


class Scored(NamedTuple):
    """A candidate's value in a search, and the multiply-adds of one scoring.

    There is no network if it was given up as hopeless, or `set_aside` as too costly. Some criteria give `per_locus`
    values for nothing.
    """

    value: float
    network: Network | None
    work: int = 0
    set_aside: bool = False
    per_locus: np.ndarray | None = None


class Estimate(NamedTuple):
    """By how much a roughly fitted network `leads` another, with about the standard error `doubt`.

    `per_locus` is None if it lost on a part of the loci.
    """

    network: Network
    leads: float
    doubt: float
    per_locus: np.ndarray | None = None


# From a candidate, a fitted network near it and the lead that it needs over that; None if only a fit can tell.
Screen = Callable[[Network, Network, float, Budget], Estimate | None]


class Exact(NamedTuple):
    """A score as users see it, each locus's part in it, and the most by which a part may be too low."""

    score: float
    per_locus: np.ndarray
    bound: float = 0.0
    tree_error: TreeError | None = None


class Interval(NamedTuple):
    """`profile` has probabilities, each with the drop of the score there, on the scale of a true likelihood."""

    low: float
    high: float
    profile: Sequence[Sequence[float]] = ()


class Words(NamedTuple):
    """How results are put. `method` ends the sentence "A species network was inferred ... by".

    `scale` says what counts as a large difference in the score.
    """

    score_name: str
    method: str
    references: tuple[str, ...] = (YU_2012,)
    caveat: str = ""
    unit: str = "log units"
    summary_format: str = ".2f"
    table_format: str = ".6f"
    scale: str = (
        "A difference of 2 log units means little. One of 10 is more than chance gives, and errors in the gene trees "
        "can give some tens in a thousand loci."
    )


class LocusRows(NamedTuple):
    """A row for each locus. The key `ranked_by` tells how far a locus used each minor edge, as `meaning` says."""

    criterion: str
    rows: list[dict[str, Any]]
    ranked_by: str
    meaning: str


Floors = Callable[[Network], dict[int, float]]


class Criterion(ABC):
    name: ClassVar[str]
    words: ClassVar[Words]
    sign: ClassVar[int] = 1  # a value is the score times this
    is_likelihood: ClassVar[bool] = False  # if so BIC applies, and its own score can judge held-out loci
    fits_parameters: ClassVar[bool] = True  # if not, the score is a count that depends on the topology alone
    default_rule: ClassVar[str] = "confirmed"  # for the number of reticulations
    balances_surrogate: ClassVar[bool] = True  # whether the surrogate's triples are weighted; see start.py
    ignores_root: ClassVar[bool] = False  # if so it takes tables too, and its networks are semi-directed
    subtree_taxa: ClassVar[int | None] = None  # if the score is a sum over all triples or quartets, their size
    most_species: ClassVar[int] = MAX_SPECIES_FOR_TRIPLES  # for which a search scores its whole network exactly
    breadth: ClassVar[int] = 1  # how many times the usual number of candidates it can afford
    candidates_per_task: ClassVar[int] = 1  # more, where a fit is quicker than sending it to a worker
    first_rates: Sequence[float] | np.ndarray = ()  # of the parameters that belong to no edge
    _floors: Floors | None = None
    _FITTED: ClassVar[tuple[str, ...]] = ()  # what it remembers of fits

    def __init__(self, loci: Loci, longest: float = MAX_LENGTH) -> None:
        self.loci, self.longest = loci, longest

    def held_to(self, floors: Floors | None) -> Self:
        """The criterion whose fits keep inheritance probabilities from falling under some floors."""
        other = copy.copy(self)
        for name in self._FITTED:
            other.__dict__.pop(name, None)
        other._floors = floors
        return other

    @abstractmethod
    def fit(self, network: Network, neighbour: Network | None, best: Scored | None, budget: Budget) -> Scored:
        """A quick value for the search.

        `neighbour` is a fitted network nearby, and `best` the best with as many reticulations.
        """

    def fits_from(self, starts: Sequence[Network], budget: Budget) -> list[Scored]:
        """`fit` of one topology from each of some parameters."""
        return [self.fit(each, None, None, budget) for each in starts]

    @abstractmethod
    def optimize(self, network: Network, budget: Budget) -> Network:
        """The network with its parameters fitted in full, and rounded as they will be printed."""

    @abstractmethod
    def score(self, network: Network, budget: Budget) -> Exact:
        """The score at the network's own parameters."""

    @abstractmethod
    def capacities(self, network: Network) -> list[int]:
        """The most lineages on each edge that the score can tell of. An edge needs two to have a length."""

    @property
    def surrogate_loci(self) -> Loci:
        """The gene trees whose triples or quartets steer a search."""
        return self.loci

    @cached_property
    def subtrees(self) -> Subtrees:
        return (Quartets if self.surrogate_loci.are_mostly_unrooted else Triples)(self.surrogate_loci)

    def layout(self, network: Network) -> Layout:
        return Layout(network, self.first_rates, self._floors and self._floors(network))

    def score_as_true(self, network: Network, budget: Budget) -> float | None:
        """The score if the gene trees are taken as true; None if that is too costly."""
        return self.total(network, budget).score

    def snaq_score(self, network: Network) -> float | None:
        return None

    def presented(self, network: Network) -> Network:
        """A network of the search as users see it, short of fitting it again."""
        return network

    def parameters(self, network: Network) -> int:
        """How many parameters can be estimated."""
        return len(self.layout(network).free(self.capacities(network)))

    def screen(self) -> Screen | None:
        """A quick look at costly candidates; None if they are simply fitted."""
        return None

    def at_once(self, network: Network, budget: Budget) -> tuple[Network, Exact]:
        """A network of the search as it is printed by a run that must stop."""
        final = rounded(self.presented(network))
        return final, self.total(final, budget)

    def reweighted(self, weights: np.ndarray) -> Self:
        """The criterion for a resample of the loci."""
        return type(self)(self.loci.reweighted(weights), self.longest).held_to(self._floors)

    def gamma_interval(self, network: Network, edge: int, budget: Budget) -> Interval | None:
        """A 95% interval for an edge's inheritance probability, if the criterion estimates one."""
        return None

    def by_locus(self, network: Network, near: Network | None, budget: Budget) -> tuple[Network, np.ndarray]:
        """A network fitted closely enough to be told from a tie, and each locus's score. `near` is a fitted rival."""
        fitted = self.optimize(network, budget)
        return fitted, self.score(fitted, budget).per_locus

    def total(self, network: Network, budget: Budget) -> Exact:
        """`score`, which may leave out each locus's part."""
        return self.score(network, budget)

    def tracer(self) -> "Criterion":
        """The criterion that fills the table of loci after a search under this one."""
        return self

    def trace(self, network: Network, budget: Budget) -> LocusRows:
        """How each locus fits in the network."""
        raise InputError(f"The {self.words.score_name} gives no history of a locus. Use --criterion ml or mp.")


def rounded(network: Network) -> Network:
    lengths = [None if edge.length is None else round(edge.length, _DECIMALS) for edge in network.edges]
    gammas = [None if edge.gamma is None else round(edge.gamma, _DECIMALS) for edge in network.edges]
    for first, second in (network.edges_above[node] for node in network.hybrid_nodes):
        if (gamma := gammas[first]) is not None:
            gammas[second] = round(1 - gamma, _DECIMALS)
    return network.with_parameters(lengths, gammas)
