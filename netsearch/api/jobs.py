"""Setting up an inference: its options against its data and its checkpoint, its workers, and its regions."""

from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

from netsearch.analysis.affordability import is_whole_affordable
from netsearch.analysis.driver import Driver
from netsearch.analysis.judges import ByRegions, Judge, Whole
from netsearch.api.constraining import constraints_of
from netsearch.api.earlier_runs import on_present_scale, with_stored_choices
from netsearch.api.following_up import FollowUp
from netsearch.api.mixed_samples import ends_of, without_mixed
from netsearch.api.parting import Parted
from netsearch.api.planning import check_search, starts_of
from netsearch.api.polyploid_runs import PolyploidRun
from netsearch.api.progress import Progress
from netsearch.api.reading import as_networks, matched
from netsearch.api.requests import MOST_BY_SCORE, InferRequest
from netsearch.api.scoring import chosen_seed
from netsearch.api.subgenome_stage import of_search
from netsearch.basics import messages
from netsearch.basics.cores import usable_cores
from netsearch.basics.fingerprints import checksum
from netsearch.basics.limits import MAX_RETICULATIONS, memory_budget
from netsearch.criteria.base import Criterion
from netsearch.criteria.error_model import ErrorModel
from netsearch.criteria.table import criterion_class
from netsearch.errors import InputError
from netsearch.formats.storing import from_plain
from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.questions.partitions import groups_of
from netsearch.regions.individuals import few_individuals
from netsearch.regions.study import Study
from netsearch.report.folder import planned_files
from netsearch.report.question_files import Data, data_of
from netsearch.results.inference import Refused
from netsearch.search.checkpoint import RUN_FILES, RunFolder
from netsearch.search.cluster import ClusterWorkers
from netsearch.search.effort import EFFORTS
from netsearch.search.migration import EARLIER_NETWORKS, MIXED
from netsearch.search.problem import Problem
from netsearch.search.runner import JournalRunner, Saved, recalled
from netsearch.search.workers import LocalWorkers, share_memory
from netsearch.selection.cross_validation import rule_for
from netsearch.selection.decision import Decision
from netsearch.selection.rules import RULES
from netsearch.selection.settings import Settings


class Job(NamedTuple):
    """The loci of the `mixed` samples that an earlier search found are left out of this one."""

    search: Driver
    follow_up: FollowUp
    polyploids: PolyploidRun | None
    data: Data
    mixed: list[Refused]


class _Setup:
    """Making it checks the request against the data and against any stored run."""

    def __init__(
        self,
        request: InferRequest,
        parts: Parted,
        folder: RunFolder | None,
        progress: Progress,
        version: type[Criterion] | None,
        mixed: list[Refused],
    ) -> None:
        self.folder, self.progress, self.kind = folder, progress, criterion_class(request.criterion)
        progress.enter("Preparing the gene trees")
        self.jobs, self.budget = share_memory(memory_budget(request.max_memory), request.jobs or usable_cores())
        if request.jobs and self.jobs < request.jobs and not request.scheduler:
            messages.FEWER_JOBS.say(jobs=self.jobs, asked=request.jobs)
        loci = request.genes
        assert isinstance(loci, Loci)
        check_search(request, loci)
        if request.partition:
            groups_of(parts.whole, request.partition)
        stored, self.data, self.parts = _stored_run(folder, request, loci), data_of(parts.whole), parts
        if stored and MIXED in stored["results"] and not request.keep_mixed:
            mixed = from_plain(stored["results"][MIXED], list[Refused], tuple(stored["taxa"]))
        self.mixed, loci = mixed, without_mixed(loci, mixed)
        self.polyploids = (
            PolyploidRun(request, loci, self.budget, progress.begin, folder, stored) if loci.ploidy else None
        )
        if self.polyploids:
            loci, stored = self.polyploids.loci, of_search(stored)
        self.loci = loci
        given = (
            []
            if request.start is None or self.polyploids
            else as_networks(request.start, loci, request.criterion, needs_root=request.fix_tree)
        )
        self.given = self.polyploids.given if self.polyploids else [matched(network, loci) for network in given]
        self.constraints, self.imposed = constraints_of(
            request, loci, self.given, self.polyploids.constraints if self.polyploids else None
        )
        self.starts = starts_of(self.given, self.constraints, request.max_reticulations, loci.has_root)
        self.request = request = with_stored_choices(request, stored)
        self.error_model = ErrorModel(loci, request.criterion, request.tree_error, version)
        is_judged = (
            not (self.error_model.fits or loci.table) and RULES[request.choose or self.kind.default_rule].needs_evidence
        )
        messages.TREE_ERROR.say(
            reason=self.error_model.reason + " Each reticulation must still outlast errors in them." * is_judged
        )
        self.settings = replace(self._settings(), mixed=tuple(ends_of(each) for each in mixed))
        self.identity, self.with_all_samples = self._identity(), self.error_model
        if drawn := few_individuals(loci, self.kind):
            drawn.remarks[-1].say()
            self.error_model = replace(self.error_model, loci=drawn, decided=self.error_model.fits)
        self.saved = self._resumed(stored)
        self.saved.results.update({MIXED: mixed} if mixed else {})
        self.saved.results.update(self.polyploids.stage.results if self.polyploids else {})
        (messages.RESUMING if stored else messages.SEED).say(seed=self.settings.seed, folder=request.out)

    def _settings(self) -> Settings:
        request, loci = self.request, self.loci
        choose = rule_for(self.kind, request.choose, bool(loci.table))
        seed, limit = chosen_seed(request.seed), request.max_reticulations
        return Settings(choose, seed, len(loci.species), limit, request.folds, request.top, request.bootstrap)

    @cached_property
    def _as_read(self) -> ErrorModel:
        """A run is known by all its trees, whichever were set apart."""
        if self.polyploids or not any(each.left_out for each in self.parts.disagreements):
            return self.error_model
        with messages.silenced():
            return replace(self.error_model, loci=without_mixed(self.parts.whole, self.mixed))

    def _identity(self) -> dict[str, Any]:
        """What a resumed run must not change."""
        tree_error = "fit" if self.error_model.fits else self.request.tree_error
        settled = replace(
            self.request, seed=self.settings.seed, start=[] if self.polyploids else self.given, tree_error=tree_error
        )
        outgroup = {"--outgroup": sorted(self.loci.outgroup)} if self.constraints.outgroup else {}
        return {"loci": self._as_read.digest} | settled.identity() | outgroup | self._constraint_identity()

    def _constraint_identity(self) -> dict[str, str]:
        """By the species that they bind, whatever files and names stood for those."""
        own = self.constraints
        bound = {
            "--backbone": own.backbone and own.backbone.clusters,
            "--require": own.required,
            "--forbid": own.forbidden,
        }
        return {flag: checksum(repr(sorted(each)))[:12] for flag, each in bound.items() if each}

    def _resumed(self, stored: dict[str, Any] | None) -> Saved:
        if not (self.folder and stored):
            return Saved.empty()
        stored = on_present_scale(stored, self.identity, self._as_read.loci)
        saved = self.folder.resume(stored, self.identity, self.loci.species)
        _check_extends(saved.table.searched_below, self.settings.limit)
        return saved

    def _earlier_networks(self) -> list[Network]:
        results, limit = self.saved.results, self.settings.limit
        found = recalled(results, EARLIER_NETWORKS, list[Network]) if EARLIER_NETWORKS in results else []
        return [each for each in found if limit is None or each.reticulations <= limit]

    def _store(self, saved: Saved) -> None:
        if self.folder:
            self.folder.save(self.identity, self.loci.species, saved, self._judge.leading())

    def _runner(self, shared: Problem | Study) -> JournalRunner:
        address, is_large = self.request.scheduler, isinstance(shared, Study)
        workers = ClusterWorkers(shared, address) if address else LocalWorkers(shared, self.jobs, is_large)
        return JournalRunner(workers, self.saved, self._store, partial(self.progress.update, self.kind))

    def _whole(self, study: Study, most: int) -> Judge:
        starts, runner = self.starts + self._earlier_networks(), self._runner(study.whole)
        return Whole(study, Decision(study.whole, study.settings, runner, starts, most, announce=self.progress.begin))

    def _by_regions(self, study: Study) -> Judge:
        if self.given[1:]:
            messages.IDLE_OPTION.say(option="Each network of --start but the first", why="on a search by regions")
        start = max(self._earlier_networks() or self.starts[:1], key=lambda each: each.reticulations, default=None)
        return ByRegions(study, self._runner(study), self.progress.begin, start)

    def job(self) -> Job:
        if self.error_model.fits:
            self.progress.enter("Finding the weak edges of the gene trees")
        asked, effort, resolved = self.settings, EFFORTS[self.request.effort], self.error_model.strengths.resolved()
        study = Study(self.error_model, resolved, asked, effort, self.constraints, self.budget, self.request.max_length)
        is_whole = is_whole_affordable(study)
        if not (is_whole or asked.rule.can_refuse):  # each region would always take one more
            study = replace(study, settings=replace(asked, choose=self.kind.default_rule))
        by_default = MAX_RETICULATIONS if study.settings.rule.can_refuse else MOST_BY_SCORE
        most = by_default if asked.limit is None else asked.limit
        self._judge = self._whole(study, most) if is_whole else self._by_regions(study)
        return Job(
            Driver(
                study,
                self._judge,
                asked.choose,
                most,
                self.progress.begin,
                self.imposed,
                self.with_all_samples,
                self.parts.disagreements,
            ),
            FollowUp(
                self.error_model, self.parts, self.budget, self.request.partition, partial(LocalWorkers, jobs=self.jobs)
            ),
            self.polyploids,
            self.data,
            self.mixed,
        )


def prepared(
    request: InferRequest,
    parts: Parted,
    folder: RunFolder | None,
    progress: Progress,
    version: type[Criterion] | None,
    mixed: list[Refused],
) -> Job:
    """The request's gene trees have been read, and are in their blocks."""
    return _Setup(request, parts, folder, progress, version, mixed).job()


def _stored_run(folder: RunFolder | None, request: InferRequest, loci: Loci) -> dict[str, Any] | None:
    if folder is None:
        return None
    stored = None if request.redo else folder.read()
    folder.writer.claim([*RUN_FILES, *planned_files(loci, request.bootstrap > 0)])
    if stored is None and not request.redo and "result.json" in folder.writer.own:
        raise InputError(
            f"{folder.folder} already has a result, but no checkpoint. "
            "Choose another folder, or give --redo to replace it."
        )
    return stored


def _check_extends(searched_below: int, max_reticulations: int | None) -> None:
    if max_reticulations is not None and searched_below > max_reticulations + 1:
        raise InputError(
            f"The run in this folder has reached {searched_below - 1} reticulations, more than -r "
            f"{max_reticulations}. "
            "Its networks.nwk has the smaller networks; for a separate run give --redo or another folder."
        )
