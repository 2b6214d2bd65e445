"""A network's parameters as one vector. Only `Layout`, and the kernels' `factors.py`, know what lies where."""

from collections.abc import Mapping, Sequence

import numpy as np

from netsearch.errors import InputError
from netsearch.graph.structure import Graph
from netsearch.graph.wording import edge_name, reticulation_name
from netsearch.network import Network

MIN_PROBABILITY = 1e-6
_FIRST_LENGTH, _FIRST_GAMMA = 0.5, 0.5
_CAUTION = 0.1  # pruning keeps this far from a length of 0 and a probability of 0 or 1
_UNINFORMATIVE_LENGTH = 10  # past this the information is as good as none, and must not underflow
_OPTIMIZE = "Add it, or use --optimize to estimate all lengths and probabilities."


class Layout:
    """Each edge's length, then each edge's inheritance probability, then `rates`: probabilities of no edge.

    A place is an index into the vector. Of a reticulation's two probabilities the first is free and the second follows.
    Some edges may have `floors` for their probabilities.
    """

    def __init__(
        self, graph: Graph, first_rates: Sequence[float] | np.ndarray = (), floors: Mapping[int, float] | None = None
    ) -> None:
        self.graph, self.first_rates, self.floors, edges = graph, first_rates, floors or {}, len(graph.edges)
        self.size = 2 * edges + len(first_rates)
        self.lengths, self.gammas, self.rates = slice(0, edges), slice(edges, 2 * edges), slice(2 * edges, self.size)

    def vector(self) -> np.ndarray:
        """The graph's own parameters, with a first guess where there is none."""
        lengths = [_FIRST_LENGTH if edge.length is None else edge.length for edge in self.graph.edges]
        gammas = [_FIRST_GAMMA if edge.gamma is None else edge.gamma for edge in self.graph.edges]
        return np.array([*lengths, *gammas, *self.first_rates])

    def gamma_place(self, hybrid: int) -> int:
        """The place of a reticulation's free probability."""
        return self.gammas.start + self.graph.edges_above[hybrid][0]

    @property
    def gamma_places(self) -> list[int]:
        return [self.gamma_place(hybrid) for hybrid in self.graph.hybrid_nodes]

    def set_gamma(self, vector: np.ndarray, edge: int, gamma: float) -> None:
        """Give a reticulation edge a probability, and its partner the rest."""
        partner = sum(self.graph.edges_above[self.graph.edges[edge].child]) - edge
        vector[self.gammas][[edge, partner]] = gamma, 1 - gamma

    def free(self, capacities: list[int]) -> np.ndarray:
        """The places that can be estimated, in order: an edge that never holds two lineages has no length."""
        lengths = [edge for edge, capacity in enumerate(capacities) if capacity > 1]
        return np.array([*lengths, *self.gamma_places, *range(self.rates.start, self.size)], dtype=np.int64)

    def is_length(self, places: np.ndarray) -> np.ndarray:
        return places < self.lengths.stop

    def is_gamma(self, places: np.ndarray) -> np.ndarray:
        return (self.gammas.start <= places) & (places < self.gammas.stop)

    def network(self, vector: np.ndarray, free: np.ndarray) -> Network:
        """The network with the free parameters of `vector`, and no others."""
        assert isinstance(self.graph, Network)
        values: list[float | None] = [None] * self.size
        for place, value in zip(free.tolist(), vector[free].tolist()):
            values[place] = value
            if self.gammas.start <= place < self.gammas.stop:
                values[place + 1] = 1 - value
        return self.graph.with_parameters(values[self.lengths], values[self.gammas])

    def to_scaled(self, vector: np.ndarray, free: np.ndarray) -> np.ndarray:
        """The free parameters as they are fitted: exp(-t/2) holds about the same information at any length t."""
        return np.where(self.is_length(free), np.exp(-0.5 * vector[free]), vector[free])

    def scaled_bounds(self, free: np.ndarray, longest: float) -> tuple[np.ndarray, np.ndarray]:
        is_length = self.is_length(free)
        lowest, highest = np.full(self.size, MIN_PROBABILITY), np.full(self.size, 1 - MIN_PROBABILITY)
        for edge, floor in self.floors.items():
            partner = sum(self.graph.edges_above[self.graph.edges[edge].child]) - edge
            lowest[self.gammas][edge], highest[self.gammas][partner] = floor, round(1 - floor, 9)
        return np.where(is_length, np.exp(-0.5 * longest), lowest[free]), np.where(is_length, 1, highest[free])

    def set_scaled(self, vector: np.ndarray, free: np.ndarray, scaled: np.ndarray, longest: float) -> None:
        """The inverse of `to_scaled`."""
        lengths, gammas = free.searchsorted((self.lengths.stop, self.gammas.stop))
        vector[free] = scaled
        vector[free[:lengths]] = np.minimum(np.abs(2 * np.log(scaled[:lengths])), longest)
        vector[free[lengths:gammas] + 1] = 1 - scaled[lengths:gammas]

    def cautious(self, vector: np.ndarray, longest: float) -> np.ndarray:
        """Parameters at which to prune: away from the bounds, where states that the fit may need would vanish."""
        moved = vector.copy()
        moved[self.lengths] = np.clip(vector[self.lengths], _CAUTION, longest)
        moved[self.gammas] = np.clip(vector[self.gammas], _CAUTION, 1 - _CAUTION)
        return moved

    def rescaled(self, information: np.ndarray, measured_at: np.ndarray, wanted_at: np.ndarray) -> np.ndarray:
        """The information about a length t falls off as exp(-t)."""
        before, after = (np.minimum(at[self.lengths], _UNINFORMATIVE_LENGTH) for at in (measured_at, wanted_at))
        moved = information.copy()
        moved[self.lengths] *= np.exp(before - after)
        return moved


def raised_to(network: Network, floors: Mapping[int, float]) -> Network:
    """With each inheritance probability that is under its floor set to that."""
    edges = list(network.edges)
    for edge in (each for each, floor in floors.items() if (network.edges[each].gamma or 0) < floor):
        for each in network.edges_above[edges[edge].child]:
            edges[each] = edges[each]._replace(gamma=floors[edge] if each == edge else round(1 - floors[edge], 9))
    return Network(network.taxa, tuple(edges)) if floors else network


def parameter_vector(graph: Graph) -> np.ndarray:
    return Layout(graph).vector()


def require_diploid(network: Graph) -> None:
    if network.polyploidies:
        name = reticulation_name(network, network.polyploidies[0])
        raise InputError(
            f"The network has the polyploidy {name}, which only score and reconcile take, with --polyploids."
        )


def require_parameters(network: Graph, capacities: list[int], cure: str = _OPTIMIZE) -> None:
    require_diploid(network)
    for index, edge in enumerate(network.edges):
        if edge.length is None and capacities[index] > 1:
            raise InputError(f"The network gives no length for {edge_name(network, index)}. {cure}")
        if edge.gamma is None and len(network.edges_above[edge.child]) == 2:
            name = reticulation_name(network, edge.child)
            raise InputError(f"The network gives no inheritance probability for reticulation {name}. {cure}")
