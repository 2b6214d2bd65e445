"""Applying a rule for the number of reticulations to the best networks for each number."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netsearch.assess import choice
from netsearch.assess.rules import Rule
from netsearch.assess.sifting import Judgement, Sieve
from netsearch.assess.verdicts import TOO_WEAK
from netsearch.network import Network
from netsearch.reconcile.resampling import Units
from netsearch.search.finishing import Finished, locus_scores
from netsearch.search.problem import Problem, task
from netsearch.search.runner import JournalRunner

_HOPE = 1.5  # by how many times the later steps of a search may raise the gain of a reticulation


class Chosen(NamedTuple):
    """`network` is the best for some number, unless reticulations had to be set aside from those or added to them.

    `weakest` has, for each number whose network was judged, the reticulation that decided.
    """

    network: Network
    refused: list[Judgement]
    weakest: dict[int, Judgement]
    held_out_t: list[float]

    @property
    def artefacts(self) -> list[Judgement]:
        return [each for each in self.refused if each.is_artefact]

    def is_settled(self, largest: int) -> bool:
        """Whether a search need not go past the `largest` number that it has come to.

        If the best with so many has one that is too weak, the sifting has already looked for one more than it chose.
        """
        is_past = largest in self.weakest and self.weakest[largest].verdict == TOO_WEAK
        return self.network.reticulations < largest + is_past


@dataclass
class Chooser:
    """`most` is the largest number of reticulations that may be chosen."""

    rule: Rule
    problem: Problem
    runner: JournalRunner
    sieve: Sieve
    folds: int
    seed: int
    most: int

    def __post_init__(self) -> None:
        self.units, self._locus_scores = Units(self.problem.loci), dict[Network, np.ndarray]()

    def choose(self, entries: list[Finished], compute: bool = True) -> Chosen:
        """`entries[k]` is the best with at most k reticulations. Without `compute` no new task is run."""
        held_out_t, self.sieve.may_fit = self._held_out(entries, compute), compute
        fewest = min(self.problem.constraints.fewest, len(entries) - 1)
        if self.rule.holds_out:
            passed = len(held_out_t) - any(t < choice.NEEDED_T for t in held_out_t[-1:])
            paying = list(range(fewest, max(passed, fewest) + 1))
        else:
            paying = self._paying(entries, fewest, compute)
        if not self.rule.needs_evidence:
            return Chosen(entries[paying[-1]].network, [], {}, held_out_t)
        sifted = [self.sieve.signals(entries[count].network) for count in paying]
        working = max((each.network for each in sifted), key=lambda network: network.reticulations)
        too_weak = next((each.refused for each in sifted if each.refused and each.network.key == working.key), [])
        weakest = {
            count: min(judged, key=lambda each: (each.is_accepted, each.of_weaker.overall.z))
            for count in paying
            if (judged := self.sieve.judgements(entries[count].network))
        }
        if not all(each.is_accepted for each in weakest.values()):
            working = self.sieve.with_hidden_signals(working, self.most)
        network, artefacts = self.sieve.without_artefacts(working)
        return Chosen(network, artefacts + (too_weak or sifted[-1].refused[:1]), weakest, held_out_t)

    def is_hopeless(self, smaller: Finished, larger: Finished) -> bool:
        """Whether one more reticulation falls so far short, by triples too, that a longer search would be wasted."""
        if self.rule.holds_out:
            best = self.runner.state.best(smaller.network.reticulations)
            t = self._held_out_t(best.network, True) if best and best.network else None
            return t is not None and _HOPE * t < choice.NEEDED_T
        if not self.rule.penalty:
            return False
        pays = _HOPE * (larger.value - smaller.value) > self._needed(smaller, larger, 1.0)
        judged = self.sieve.weakest_first(larger.network) if pays and self.rule.needs_evidence else ()
        if pays and not any(map(self._is_faint, judged)):
            return False
        (gain,) = self.runner.once({f"by one more {smaller.network.key}": task(choice.surrogate_gain, smaller.network)})
        return choice.information_criterion("bic", gain, choice.USUAL_PARAMETERS, self.problem.loci.weights.sum()) > 0

    def _is_faint(self, judgement: Judgement) -> bool:
        gain, z, threshold = judgement.gain, max(judgement.of_weaker.overall.z, 0), self.sieve.threshold
        return bool(gain and _HOPE * z**2 < threshold**2 and _HOPE * gain.log_units < gain.needed(threshold))

    def _needed(self, smaller: Finished, larger: Finished, inflation: float) -> float:
        """The gain at which the larger network's information criterion is the lower."""
        if not self.rule.penalty:
            return 0.0
        parameters, loci = self.problem.criterion.parameters, float(self.problem.loci.weights.sum()) / inflation
        more = max(parameters(larger.network) - parameters(smaller.network), 1)
        return choice.information_criterion(self.rule.penalty, 0, more, loci) / 2 * inflation

    def _paying(self, entries: list[Finished], fewest: int, compute: bool) -> list[int]:
        """The numbers of reticulations whose networks beat the last such one, by as much as the rule asks."""
        counts = [fewest]
        for count, larger in enumerate(entries[fewest:], fewest):
            if (gain := larger.value - (smaller := entries[counts[-1]]).value) > 0:
                inflation = self._inflation(smaller.network, larger.network) if compute and self.rule.penalty else 1.0
                counts += [count] * (gain > self._needed(smaller, larger, inflation))
        return counts

    def _inflation(self, smaller: Network, larger: Network) -> float:
        """Linked loci tell as much as this many times fewer independent ones."""
        if not self.units.has_blocks:
            return 1.0
        known = self._locus_scores
        missing = [network for network in (smaller, larger) if network not in known]
        known.update(zip(missing, self.runner.unstored([task(locus_scores, network) for network in missing])))
        return self.units.inflation(known[larger] - known[smaller])

    def _held_out(self, entries: list[Finished], compute: bool) -> list[float]:
        """The evidence for each further reticulation, up to the first that falls short."""
        found: list[float] = []
        for count in range(len(entries) - 1) if self.rule.holds_out else ():
            smaller = self.runner.state.best(count)
            if not smaller or not smaller.network or entries[count + 1].network.reticulations <= count:
                break
            if (t := self._held_out_t(smaller.network, compute)) is None:
                break
            found.append(t)
            if t < choice.NEEDED_T and count >= self.problem.constraints.fewest:
                break
        return found

    def _held_out_t(self, network: Network, compute: bool) -> float | None:
        """The evidence for one more reticulation than `network` has; None if unknown and not to be computed."""
        folds = self.folds
        names = [f"fold {network.key} {fold}/{folds}{self.units.tag}" for fold in range(folds)]
        if not compute and not all(name in self.runner.results for name in names):
            return None
        if network.reticulations and not self.problem.criterion.fits_parameters:
            (network,) = self.runner.once({f"by triples {network.key}": task(choice.best_by_triples, network)})
        named = {name: task(choice.held_out_gains, network, fold, folds, self.seed) for fold, name in enumerate(names)}
        return choice.t_statistic(self.runner.once(named))
