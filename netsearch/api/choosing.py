"""Applying a rule for the number of reticulations to the best networks of each size."""

from dataclasses import dataclass

import numpy as np

from netsearch.api.evidence import Evidence
from netsearch.assess import choice
from netsearch.assess.asymmetry import CONFIRMING_Z
from netsearch.assess.rules import RULES
from netsearch.graph.naming import event_of, minor_edges
from netsearch.graph.wording import lineage
from netsearch.network import Network
from netsearch.report.results import Score
from netsearch.resampling import Units
from netsearch.search.runner import JournalRunner
from netsearch.search.tasks import Problem, locus_scores, task

_HOPE = 1.5  # by how many times the later stages of a search may raise the gain of a polished network


@dataclass
class Chooser:
    """`held_out_t` and `doubted` tell what the last choice met on its way."""

    rule: str
    problem: Problem
    runner: JournalRunner
    evidence: Evidence
    folds: int
    seed: int

    def __post_init__(self) -> None:
        self.units, self.held_out_t = Units(self.problem.loci), list[float]()
        self.doubted: choice.Doubted | None = None
        self._locus_scores: dict[Network, np.ndarray] = {}

    def size(self, entries: list[Score], compute: bool = True) -> int:
        """`entries[k]` is the best with at most k reticulations. Without `compute` no new task is run."""
        if RULES[self.rule].holds_out:
            return self._by_held_out_loci(entries, compute)
        return self._by_gains(entries, compute)

    def is_hopeless(self, smaller: Score, larger: Score) -> bool:
        """Whether one more reticulation falls so far short, by triples too, that a longer search would be wasted."""
        if RULES[self.rule].holds_out:
            best = self.runner.state.best(smaller.reticulations)
            t = self._held_out_t(best.network, True) if best and best.network else None
            return t is not None and _HOPE * t < choice.NEEDED_T
        if not RULES[self.rule].needs_likelihood or self._pays(smaller, larger, 1 / _HOPE):
            return False
        (gain,) = self.runner.once({f"by one more {smaller.network.key}": task(choice.guide_gain, smaller.network)})
        parameters, loci = choice.MOST_CHARGED, float(self.problem.loci.weights.sum())
        return choice.information_criterion("bic", gain, parameters, loci) > 0

    def _pays(self, smaller: Score, larger: Score, inflation: float) -> bool:
        gain, more = (larger.score - smaller.score) / inflation, larger.parameters - smaller.parameters
        if RULES[self.rule].needs_evidence:
            more = min(more, choice.MOST_CHARGED * (larger.reticulations - smaller.reticulations))
        loci = float(self.problem.loci.weights.sum())
        return choice.information_criterion(self.rule, gain, more, loci / max(inflation, 1)) < 0

    def _by_gains(self, entries: list[Score], compute: bool) -> int:
        """A larger network must beat the one chosen so far, by as much as the rule asks."""
        chosen, self.doubted, rule = 0, None, RULES[self.rule]
        for size, larger in enumerate(entries):
            smaller = entries[chosen]
            if self.problem.criterion.sign * (larger.score - smaller.score) <= 0:
                continue
            inflation = self._inflation(smaller.network, larger.network) if compute and rule.needs_likelihood else 1.0
            if rule.needs_likelihood and not self._pays(smaller, larger, inflation):
                continue
            if rule.needs_evidence and (doubted := self._doubt(larger, inflation, compute)):
                self.doubted = self.doubted or doubted
                continue
            chosen, self.doubted = size, None
        return chosen

    def _doubt(self, entry: Score, inflation: float, compute: bool) -> choice.Doubted | None:
        """The first reticulation of a network that gene tree error could explain."""
        network, loci = entry.network, float(self.problem.loci.weights.sum())
        rule = RULES[self.rule]
        weighs_gains = rule.needs_likelihood
        bar = CONFIRMING_Z if rule.allows_for_search else choice.z_of_search(len(network.edges))
        for minor in minor_edges(network).values():
            edge = self.evidence.weaker_edge(network, minor)
            if (z := self.evidence.asymmetry(network, edge).z) >= bar:
                continue
            is_rare = self.evidence.treatment.fits and (network.edges[edge].gamma or 0) < choice.FAULTY_LOCI
            found = None if is_rare or not weighs_gains else self.evidence.gain_with_noise(entry, edge, compute)
            if not found or found.gain / inflation <= choice.gain_of_error(found.noisy_edges, loci / inflation, z):
                recipient = lineage(network, event_of(network, edge).recipient)
                return choice.Doubted(entry.reticulations, recipient, z, is_rare)
        return None

    def _inflation(self, smaller: Network, larger: Network) -> float:
        """Linked loci tell as much as this many times fewer independent ones."""
        if not self.units.has_blocks:
            return 1.0
        known = self._locus_scores
        missing = [network for network in (smaller, larger) if network not in known]
        known.update(zip(missing, self.runner.unstored([task(locus_scores, network) for network in missing])))
        return self.units.inflation(known[larger] - known[smaller])

    def _by_held_out_loci(self, entries: list[Score], compute: bool) -> int:
        self.held_out_t, self.doubted = [], None
        for size in range(len(entries) - 1):
            smaller = self.runner.state.best(size)
            if not smaller or not smaller.network or entries[size + 1].network.reticulations <= size:
                return size
            if (t := self._held_out_t(smaller.network, compute)) is None:
                return size
            self.held_out_t.append(t)
            if t >= choice.NEEDED_T and RULES[self.rule].needs_evidence:
                self.doubted = self._doubt(entries[size + 1], 1.0, compute)
            if t < choice.NEEDED_T or self.doubted:
                return size
        return len(entries) - 1

    def _held_out_t(self, network: Network, compute: bool) -> float | None:
        """The evidence for one more reticulation than `network` has; None if unknown and not to be computed."""
        folds = self.folds
        names = [f"fold {network.key} {fold}/{folds}{self.units.tag}" for fold in range(folds)]
        if not compute and not all(name in self.runner.state.results for name in names):
            return None
        if network.reticulations and not self.problem.criterion.fits_parameters:
            (network,) = self.runner.once({f"by triples {network.key}": task(choice.best_by_triples, network)})
        named = {name: task(choice.held_out_gains, network, fold, folds, self.seed) for fold, name in enumerate(names)}
        return choice.t_statistic(self.runner.once(named))
