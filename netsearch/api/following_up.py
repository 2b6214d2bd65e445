"""The questions that `infer` and `score` answer of their own accord."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace

from netsearch.api.parting import Parted
from netsearch.api.reading import in_blocks
from netsearch.api.studies import study_of
from netsearch.basics import messages
from netsearch.criteria.error_model import ErrorModel
from netsearch.criteria.table import criterion_class
from netsearch.graph.naming import event_of, minor_edges, own_tags, recipient_cluster
from netsearch.loci import Loci
from netsearch.moves.edits import made_binary
from netsearch.network import Network
from netsearch.questions import ages
from netsearch.questions.dating import ages_of
from netsearch.questions.genome import along_genome, topologies_by_part
from netsearch.questions.local_fits import places_of
from netsearch.questions.polytomies import resolved_by
from netsearch.questions.weighing import weighed_in_place
from netsearch.questions.windows import windows_of
from netsearch.questions.younger_modes import younger_modes
from netsearch.reconcile.engine import Budget
from netsearch.regions.study import Study
from netsearch.report.question_words import hypothesis_sentence
from netsearch.results.inference import Inference
from netsearch.results.questions import Age, Hypothesis, Tracts
from netsearch.search.runner import JournalRunner, Workers


@dataclass
class FollowUp:
    """Tracts and ages rest on the likelihood, whichever criterion found the network."""

    error_model: ErrorModel
    parts: Parted
    budget: Budget
    partition: str | None
    workers: Callable[[Study], Workers]

    def _study(self, loci: Loci) -> Study:
        own = self.error_model
        is_same = own.criterion_name == "ml" and loci is own.loci
        return study_of(own if is_same else ErrorModel(loci, "ml", own.asked), self.budget)

    def _by_lengths(self, result: Inference) -> Inference:
        if not result.best.network.is_rooted:
            return replace(result, ages=tuple(Age(each.name, reason=ages.NO_ROOT) for each in result.reticulations))
        network = made_binary(result.best.network)
        with closing(self.workers(study := self._study(self.error_model.loci))) as workers:
            run = JournalRunner(workers).unstored
            signals = younger_modes(study, network, run) if study.loci.trusts_lengths else ()
            return replace(result, ages=tuple(ages_of(study, network, None, run)), signals=signals)

    def _along(self, loci: Loci, network: Network, partition: str | None) -> Tracts:
        if not network.is_rooted:
            omission = "There are no tracts and no shares by group, since the network has no root. Give --outgroup."
            return Tracts(network, (), (), {}, (omission,), topologies_by_part(loci, network, partition))
        with closing(self.workers(study := self._study(loci))) as workers:
            return along_genome(study, network, partition, JournalRunner(workers).unstored)

    def _tracts(self, network: Network) -> Tracts:
        """A partition also has the chromosomes that were set apart."""
        if not (self.partition and self.parts.lacks_chromosomes):
            return self._along(self.error_model.loci, network, self.partition)
        with messages.silenced():
            whole = self._along(in_blocks(self.parts.whole, None), network, self.partition)
        found = self._along(self.error_model.loci, network, None)
        return replace(found, partition=whole.partition, topologies=whole.topologies, omissions=whole.omissions)

    def answered(self, result: Inference) -> Inference:
        if self.error_model.loci.table:
            return result
        has_genome = bool(self.partition or windows_of(self.error_model.loci))
        tracts = self._tracts(result.best.network) if has_genome else None
        return replace(self._by_lengths(result), tracts=tracts)


def evidence_for(network: Network, written: Network, error_model: ErrorModel, budget: Budget) -> tuple[Hypothesis, ...]:
    """For each reticulation of a user's network whose parents some taxa can tell apart, by its `written` tag."""
    own = (
        error_model
        if criterion_class(error_model.criterion_name).fits_parameters
        else ErrorModel(error_model.loci, "ml", "auto")
    )
    binary, found = resolved_by(study := study_of(own, budget), network), []
    names = {written.names(recipient_cluster(written, node)): tag for node, tag in own_tags(written).items()}
    for tag, place in places_of(study, binary).items():
        if place:
            hybrid = binary.edges[minor_edges(binary)[tag]].child
            events = [event_of(binary, edge) for edge in reversed(binary.major_and_minor(hybrid))]
            each = replace(
                weighed_in_place(study, place),
                name=names.get(binary.names(events[0].recipient), tag) if len(names) == written.reticulations else tag,
                hybrid=binary.names(events[0].recipient),
                parents=tuple(binary.names(event.donor) for event in events),
            )
            found.append(replace(each, answer=hypothesis_sentence(each, error_model.loci.clades)))
    return tuple(found)
