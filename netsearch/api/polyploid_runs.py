"""An inference with polyploids: the usual one on phased loci, between finding the subgenomes and folding them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from netsearch.api.constraining import constraints_of
from netsearch.api.planning import starts_of
from netsearch.api.reading import as_networks, matched
from netsearch.api.requests import InferRequest
from netsearch.api.subgenome_stage import SubgenomeStage
from netsearch.basics import messages
from netsearch.criteria.table import criterion_class
from netsearch.errors import InputError
from netsearch.graph.naming import Event
from netsearch.loci import Loci
from netsearch.moves.displayed import major_tree
from netsearch.moves.edits import made_binary
from netsearch.moves.folding import folded, twin_classes
from netsearch.network import Network, with_clades
from netsearch.polyploids.describing import described, multree_text, phased_copies, rivals_of
from netsearch.polyploids.marginal import MARGINALS
from netsearch.polyploids.multree import Steering, multree, numbered
from netsearch.polyploids.phasing import Phaser
from netsearch.polyploids.scoring import (
    added_by_assignments,
    estimate_error,
    on_subgenomes,
    phasing_on,
    summed,
    with_all_lengths,
)
from netsearch.reconcile.engine import Budget
from netsearch.regions.individuals import few_individuals
from netsearch.results.inference import Inference
from netsearch.results.polyploidy import Polyploidy
from netsearch.results.score import Score
from netsearch.search.backbones import Backbone
from netsearch.search.checkpoint import RunFolder
from netsearch.search.constraints import Constraints
from netsearch.search.effort import EFFORTS


def phaser_for(loci: Loci, criterion: str, longest: float, budget: Budget) -> Phaser:
    if criterion not in MARGINALS:
        raise InputError(
            f"--polyploids needs whole gene trees, which {criterion} does not score. Use --criterion ml or mp."
        )
    return Phaser(loci, MARGINALS[criterion], longest, budget)


class PolyploidRun:
    """Making it finds the multi-labelled `tree`. The `loci` have one assignment each, drawn by its posterior."""

    def __init__(
        self,
        request: InferRequest,
        loci: Loci,
        budget: Budget,
        announce: Callable[[str], None],
        folder: RunFolder | None,
        stored: dict[str, Any] | None,
    ) -> None:
        if drawn := few_individuals(loci, criterion_class(request.criterion)):
            (loci := drawn).remarks[-1].say()
        self.phaser, self.announce = phaser_for(loci, request.criterion, request.max_length, budget), announce
        starts = [] if request.start is None else as_networks(request.start, loci, request.criterion)
        self.given = [
            numbered(self.phaser, made_binary(on_subgenomes(self.phaser, matched(each, loci))))[0] for each in starts
        ]
        subgenomes = self.phaser.subgenomes
        anyhow = subgenomes.phased([next(subgenomes.every(locus)) for locus in range(len(loci))])
        with messages.silenced():  # what can fail does so before the search
            asked = constraints_of(request, anyhow, self.given)[0]
        starts_of(self.given, asked, request.max_reticulations, loci.has_root)
        steered = [each.key for each in self.given], asked.backbone and sorted(asked.backbone.clusters)
        self.stage, effort = SubgenomeStage(request, self.phaser, folder, stored, steered), EFFORTS[request.effort]
        if request.fix_tree:
            tree, self.phasing = phasing_on(self.phaser, self.given[0])
            self.tree = tree if self.phaser.kind.is_likelihood else self.given[0]
        else:
            steering = Steering(major_tree(self.given[0]) if self.given else None, Constraints(backbone=asked.backbone))
            self.tree, self.phasing = multree(
                self.phaser, effort, request.max_polyploidies, announce, self.stage.run, steering
            )
        self.given = [
            self.tree,
            *(each for each in self.given if each.reticulations and major_tree(each).key == self.tree.key),
        ]
        self.loci = self.phaser.subgenomes.phased(self.phaser.drawn(self.phasing))

    @property
    def constraints(self) -> Constraints:
        """What one origin gave stays together and takes no part in gene flow, and no polyploid receives any."""
        subgenomes, tree = self.phaser.subgenomes, self.tree
        classes, everyone = twin_classes(tree, subgenomes.species_of), tree.clusters[-1]
        twins = [node for node in range(len(tree.taxa), tree.root) if classes.count(classes[node]) > 1]
        inside = (tree.clusters[tree.edges[edge].child] for node in twins for edge in tree.edges_below[node])
        held = Backbone(frozenset(tree.clusters[node] for node in twins), everyone, self.loci.has_root)
        bans = (Event(subgenomes.polyploid, everyone), *(Event(everyone, each) for each in inside))
        return Constraints(tree=held if twins else None, forbidden=bans)

    def result(self, inner: Inference) -> Inference:
        """From that on the phased loci. All scores move by what the other assignments add to the chosen one."""
        phaser, species_of, network = self.phaser, self.phaser.subgenomes.species_of, inner.best.network
        if not inner.finished:
            copies = tuple(phased_copies(phaser, self.tree, self.phasing, is_hasty=True))
            unfinished = Polyploidy(multree_text(network, species_of), network, (), None, copies)
            return self._folded(inner, None, 0.0, len(self.loci) ** 0.5, unfinished)
        self.announce("Weighing the origins")
        # Other assignments may put two copies on a branch where the drawn ones never did.
        capacities = phaser.criterion(self.phasing).capacities(network) if phaser.kind.is_likelihood else []
        lacks = any(edge.length is None and most > 1 for edge, most in zip(network.edges, capacities))
        found = summed(phaser, with_all_lengths(network) if lacks else network, lacks, self.phasing, ties_lengths=True)
        added = added_by_assignments(phaser, found, self.loci)
        best = None if inner.best.tree_error else found.score
        shift = best.score - inner.best.score if best else float(added @ self.loci.weights)
        rivals, support = rivals_of(phaser, found.network, found.phasing), dict[tuple[str, ...], float]()
        lower = {clade: round(100 - sum(share for _, share in own), 1) for clade, own in rivals.items()}
        if inner.support:
            support = {clade: min(value, lower.get(clade, value)) for clade, value in inner.support.clades.items()}
            inner = replace(inner, support=replace(inner.support, clades=support))
        return self._folded(
            inner, best, shift, estimate_error(added), described(phaser, found.network, found.phasing, support, rivals)
        )

    def _folded(
        self, inner: Inference, best: Score | None, shift: float, error: float, polyploidy: Polyploidy
    ) -> Inference:
        subgenomes = self.phaser.subgenomes

        def entry(score: Score) -> Score:
            if best and score.network.key == inner.best.network.key:
                return best
            network: Network = with_clades(folded(score.network, subgenomes.species_of), subgenomes.loci.clades)
            moved = {name: value - 2 * shift for name in ("bic", "aic") if (value := getattr(score, name)) is not None}
            own_error = max(error, score.estimate_error or 0)
            return replace(
                score,
                network=network,
                score=round(score.score + shift, 6),
                score_as_true=None,
                estimate_error=own_error,
                **moved,
            )

        return replace(
            inner,
            best=entry(inner.best),
            by_reticulations=tuple(map(entry, inner.by_reticulations)),
            top=tuple(tuple(map(entry, level)) for level in inner.top),
            polyploidy=polyploidy,
            _on_subgenomes=inner,
        )
