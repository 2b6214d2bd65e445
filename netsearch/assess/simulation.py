"""Gene trees from a network, by msprime, and random networks by the recipe of Yu and Nakhleh."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from netsearch.basics.limits import MAX_LEAVES_SCORED, MAX_RETICULATIONS
from netsearch.basics.phrases import require_known
from netsearch.errors import InputError
from netsearch.loci import Loci, loci_of_topologies
from netsearch.network import Edge, Network, assemble
from netsearch.reconcile.parameters import require_parameters
from netsearch.trees import compact

_SPECIATION_RATE = 0.5  # a coalescent unit, which makes the mean inner edge about 1 long
_NO_COALESCENCE = 1e100


def demography(network: Network) -> Any:
    """Population i is edge i, and the last is above the root.

    Lengths need not be time-consistent: a node's time is its number, and each edge gets the size that gives its length.
    """
    import msprime

    model, leaves = msprime.Demography(), len(network.taxa)
    time = [max(0, node - leaves + 1) for node in range(network.root + 1)]
    for parent, child, length, _, _ in network.edges:
        model.add_population(
            initial_size=min((time[parent] - time[child]) / length, _NO_COALESCENCE) if length else _NO_COALESCENCE
        )
    model.add_population(initial_size=1)
    for node in range(leaves, network.root + 1):
        *shared, last = network.edges_above[node] or [len(network.edges)]
        for below in network.edges_below[node]:
            for edge in shared:
                model.add_mass_migration(time[node], source=below, dest=edge, proportion=network.edges[edge].gamma)
            model.add_mass_migration(time[node], source=below, dest=last, proportion=1)
    return model


def genealogies(network: Network, counts: list[int], loci: int, seed: int, **options: Any) -> Iterator[Any]:
    import msprime

    samples = [msprime.SampleSet(count, population=leaf) for leaf, count in enumerate(counts) if count]
    msprime_seed = int(np.random.default_rng([seed, 3]).integers(1, 1 << 32))
    yield from msprime.sim_ancestry(
        samples,
        demography=demography(network),
        ploidy=1,
        num_replicates=loci,
        random_seed=msprime_seed,
        record_provenance=False,
        **options,
    )


def topology_of(genealogy: Any, symbols: list[str]) -> str:
    below: dict[int, list[str]] = {leaf: [symbol] for leaf, symbol in enumerate(symbols)}
    for parent, child in zip(genealogy.edges_parent.tolist(), genealogy.edges_child.tolist()):
        below.setdefault(parent, []).append(compact.join(below.pop(child)))
    return compact.join(below.popitem()[1])


def simulate_loci(network: Network, loci: int, individuals: int | Mapping[str, int], seed: int) -> Loci:
    if not isinstance(individuals, int):
        require_known(list(individuals), network.taxa, "--individuals", "the network")
    counts = [individuals if isinstance(individuals, int) else individuals.get(name, 1) for name in network.taxa]
    if loci < 1 or min(counts) < 1 or sum(counts) > MAX_LEAVES_SCORED:
        raise InputError(
            f"Simulate at least one locus and one individual a species, and at most {MAX_LEAVES_SCORED:,} individuals "
            "in all."
        )
    below = [sum(count for leaf, count in enumerate(counts) if cluster >> leaf & 1) for cluster in network.clusters]
    require_parameters(
        network,
        [below[edge.child] for edge in network.edges],
        "Add it, or estimate it with netsearch score --optimize.",
    )
    people = [
        (leaf, name if max(counts) == 1 else f"{name}_{index + 1}")
        for leaf, name in enumerate(network.taxa)
        for index in range(counts[leaf])
    ]
    ordered = sorted(people)
    symbols = [compact.leaf(ordered.index(person)) for person in people]
    return loci_of_topologies(
        [topology_of(genealogy, symbols) for genealogy in genealogies(network, counts, loci, seed)],
        species=network.taxa,
        individuals=tuple(name for _, name in ordered),
        species_of=tuple(leaf for leaf, _ in ordered),
    )


def draw_network(taxa: int, reticulations: int, seed: int) -> Network:
    """A Yule tree; then, for each reticulation, an edge from the higher of two random edges' midpoints to the lower."""
    if not 2 + (reticulations > 0) <= taxa <= MAX_LEAVES_SCORED or not 0 <= reticulations <= MAX_RETICULATIONS:
        raise InputError(
            f"A random network has 3 to {MAX_LEAVES_SCORED:,} taxa and 0 to {MAX_RETICULATIONS} reticulations."
        )
    generator = np.random.default_rng([seed, 4])
    heights, live, now = [0.0] * taxa, list(range(taxa)), 0.0
    edges: list[tuple[Any, ...]] = []
    while len(live) > 1:
        now += generator.exponential(1 / (_SPECIATION_RATE * len(live)))
        edges += [(len(heights), live.pop(generator.integers(len(live))), None) for _ in range(2)]
        live.append(len(heights))
        heights.append(now)
    while len(edges) < 2 * taxa - 2 + 3 * reticulations:
        chosen = generator.choice(len(edges), 2, replace=False).tolist()
        (low, recipient), (high, donor) = sorted(((heights[edges[e][0]] + heights[edges[e][1]]) / 2, e) for e in chosen)
        if high > low:
            head, tail, gamma = len(heights), len(heights) + 1, round(generator.uniform(0.1, 0.9), 2)
            heights += [low, high]
            edges += [
                (edges[recipient][0], head, round(1 - gamma, 2)),
                (edges[donor][0], tail, None),
                (tail, head, gamma),
            ]
            edges[recipient], edges[donor] = (head, *edges[recipient][1:]), (tail, *edges[donor][1:])
    names = tuple(f"T{leaf + 1:0{max(2, len(str(taxa)))}}" for leaf in range(taxa))
    return assemble(
        names,
        [Edge(parent, child, round(heights[parent] - heights[child], 6), gamma) for parent, child, gamma in edges],
    )
