"""The questions that `infer` and `score` answer of their own accord."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

from netsearch.api.studies import study_of
from netsearch.criteria.error_model import ErrorModel
from netsearch.criteria.table import criterion_class
from netsearch.graph.naming import event_of, minor_edges, own_tags, recipient_cluster
from netsearch.network import Network
from netsearch.questions import ages
from netsearch.questions.dating import ages_of, with_lengths
from netsearch.questions.genome import along_genome
from netsearch.questions.local_fits import places_of
from netsearch.questions.polytomies import resolved_by
from netsearch.questions.weighing import weighed_in_place
from netsearch.questions.windows import windows_of
from netsearch.reconcile.engine import Budget
from netsearch.regions.study import Study
from netsearch.report.question_words import hypothesis_sentence
from netsearch.results.inference import Inference
from netsearch.results.questions import Age, Hypothesis, Tracts
from netsearch.search.runner import JournalRunner, Workers


class FollowUp:
    """Tracts and ages rest on the likelihood, whichever criterion found the network."""

    def __init__(
        self, error_model: ErrorModel, budget: Budget, partition: str | None, workers: Callable[[Study], Workers]
    ) -> None:
        self.error_model, self.budget, self.partition, self.workers = error_model, budget, partition, workers

    def _study(self) -> Study:
        own = self.error_model
        return study_of(own if own.criterion_name == "ml" else ErrorModel(own.loci, "ml", own.asked), self.budget)

    def answered(self, result: Inference) -> Inference:
        loci, network = self.error_model.loci, result.best.network
        has_genome = bool(self.partition or windows_of(loci))
        if loci.table or not (network.reticulations or has_genome):
            return result
        if not network.is_rooted:
            omission = "There are no tracts and no shares by group, since the network has no root. Give --outgroup."
            undated = tuple(Age(each.name, reason=ages.NO_ROOT) for each in result.reticulations)
            return replace(
                result, ages=undated, tracts=Tracts(network, (), (), {}, (omission,)) if has_genome else None
            )
        study, intervals = self._study(), {each.name: each.interval for each in result.reticulations}
        dated = study
        if network.reticulations and (measured := with_lengths(loci)) is not loci:
            dated, intervals = study_of(ErrorModel(measured, "ml", self.error_model.asked), self.budget), {}
        with closing(self.workers(dated)) as workers:
            result = replace(result, ages=tuple(ages_of(dated, network, intervals, JournalRunner(workers).unstored)))
        if not has_genome:
            return result
        with closing(self.workers(study)) as workers:
            return replace(result, tracts=along_genome(study, network, self.partition, JournalRunner(workers).unstored))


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
