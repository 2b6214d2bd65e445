"""Setting up an inference: its options against its data and its checkpoint, its workers, and its regions."""

import hashlib
import logging
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from netsearch.analysis.analysis import Analysis
from netsearch.analysis.one_region import OneRegion
from netsearch.analysis.settings import Settings
from netsearch.analysis.tree_error import Treatment
from netsearch.api.constraining import constraints_of
from netsearch.api.earlier_runs import on_present_scale, with_stored_choices
from netsearch.api.following_up import FollowUp
from netsearch.api.planning import check_search, starts_of
from netsearch.api.polyploid_runs import PolyploidRun
from netsearch.api.progress import Progress
from netsearch.api.reading import as_loci, as_networks, in_blocks, matched
from netsearch.api.requests import MOST_BY_SCORE, InferRequest
from netsearch.api.scoring import chosen_seed
from netsearch.api.subgenome_stage import of_search
from netsearch.assess.choice import rule_for
from netsearch.basics.cores import usable_cores
from netsearch.basics.limits import MAX_RETICULATIONS, MOST_IN_ONE_REGION, memory_budget
from netsearch.criteria.base import Criterion
from netsearch.criteria.table import criterion_class
from netsearch.errors import InputError
from netsearch.network import Network
from netsearch.regions.individuals import few_individuals
from netsearch.regions.many_regions import ManyRegions
from netsearch.regions.study import Study
from netsearch.report.folder import RESULT_FILES
from netsearch.search.checkpoint import RunFolder
from netsearch.search.cluster import ClusterWorkers
from netsearch.search.effort import EFFORTS
from netsearch.search.migration import EARLIER_NETWORKS
from netsearch.search.problem import Problem
from netsearch.search.runner import JournalRunner, Saved
from netsearch.search.workers import LocalWorkers, share_memory

log = logging.getLogger("netsearch")

Search = OneRegion | ManyRegions


class Job(NamedTuple):
    search: Search
    follow_up: FollowUp
    polyploids: PolyploidRun | None


class _Setup:
    """Making it checks the request against the data and against any stored run."""

    def __init__(
        self, request: InferRequest, folder: RunFolder | None, progress: Progress, version: type[Criterion] | None
    ) -> None:
        self.folder, self.progress, self.kind = folder, progress, criterion_class(request.criterion)
        progress.enter("Preparing the gene trees")
        self.jobs, self.budget = share_memory(memory_budget(request.max_memory), request.jobs or usable_cores())
        if request.jobs and self.jobs < request.jobs and not request.scheduler:
            log.warning(f"Using {self.jobs} of {request.jobs} jobs, which is what --max-memory allows.")
        loci = in_blocks(as_loci(request.genes, request.criterion, takes_polyploids=True), request.block)
        check_search(request, loci)
        stored = _stored_run(folder, request.redo)
        self.polyploids = (
            PolyploidRun(request, loci, self.budget, progress.begin, folder, stored) if loci.ploidy else None
        )
        if self.polyploids:
            loci, stored = self.polyploids.loci, of_search(stored)
        self.loci = loci
        given = [] if request.start is None else as_networks(request.start, loci, request.criterion)
        self.given = [self.polyploids.tree] if self.polyploids else [matched(network, loci) for network in given]
        self.constraints, self.imposed = constraints_of(
            request, loci, self.given, self.polyploids.constraints if self.polyploids else None
        )
        self.starts = starts_of(self.given, self.constraints, request.max_reticulations, loci.has_root)
        self.request = request = with_stored_choices(request, stored)
        self.treatment = Treatment(loci, request.criterion, request.tree_error, version)
        log.info(self.treatment.reason)
        self.settings = self._settings()
        self.identity = self._identity()
        self.is_one_region = len(loci.species) <= MOST_IN_ONE_REGION or bool(loci.table)
        if drawn := few_individuals(loci, self.kind):
            log.warning(drawn.notes[-1])
            self.treatment = replace(self.treatment, loci=drawn, decided=self.treatment.fits)
        self.saved = self._resumed(stored, is_whole=self.is_one_region and not drawn)
        self.saved.results.update(self.polyploids.stage.results if self.polyploids else {})
        log.info(f"Seed: {self.settings.seed}" + f". Resuming the run in {request.out}." * bool(stored))

    def _settings(self) -> Settings:
        request, loci = self.request, self.loci
        choose = rule_for(self.kind, request.choose, bool(loci.table), self.treatment.doubts_trees)
        seed, limit = chosen_seed(request.seed), request.max_reticulations
        return Settings(choose, seed, len(loci.species), limit, request.folds, request.top, request.bootstrap)

    def _identity(self) -> dict[str, Any]:
        """What a resumed run must not change."""
        tree_error = "fit" if self.treatment.fits else self.request.tree_error
        settled = replace(
            self.request, seed=self.settings.seed, start=[] if self.polyploids else self.given, tree_error=tree_error
        )
        outgroup = {"--outgroup": sorted(self.loci.outgroup)} if self.constraints.outgroup else {}
        return {"loci": self.treatment.digest} | settled.identity() | outgroup | self._constraint_identity()

    def _constraint_identity(self) -> dict[str, str]:
        """By the species that they bind, whatever files and names stood for those."""
        own = self.constraints
        bound = {
            "--backbone": own.backbone and own.backbone.clusters,
            "--require": own.required,
            "--forbid": own.forbidden,
        }
        return {
            flag: hashlib.sha256(repr(sorted(each)).encode()).hexdigest()[:12] for flag, each in bound.items() if each
        }

    def _resumed(self, stored: dict[str, Any] | None, is_whole: bool) -> Saved:
        if not (self.folder and stored):
            return Saved.empty()
        stored = on_present_scale(stored, self.identity, self.loci, is_whole)
        saved = self.folder.resume(stored, self.identity, self.loci.species)
        _check_extends(saved.state.searched_below, self.settings.limit)
        return saved

    def _earlier_networks(self) -> list[Network]:
        found, limit = self.saved.results.get(EARLIER_NETWORKS, []), self.settings.limit
        return [each for each in found if limit is None or each.reticulations <= limit]

    def _store(self, saved: Saved) -> None:
        if self.folder:
            self.folder.save(self.identity, self.loci.species, saved, self._job.leading)

    def _runner(self, shared: Problem | Study) -> JournalRunner:
        address, is_large = self.request.scheduler, not self.is_one_region
        workers = ClusterWorkers(shared, address) if address else LocalWorkers(shared, self.jobs, is_large)
        return JournalRunner(workers, self.saved, self._store, partial(self.progress.update, self.kind))

    def _one_region(self) -> OneRegion:
        settings, criterion = self.settings, self.treatment.criterion(self.request.max_length, self.budget)
        problem = Problem(criterion, EFFORTS[self.request.effort], self.constraints, self.budget)
        by_default = MAX_RETICULATIONS if settings.rule.can_refuse else MOST_BY_SCORE
        starts, most = self.starts + self._earlier_networks(), by_default if settings.limit is None else settings.limit
        analysis = Analysis(settings, self.treatment, problem, self._runner(problem), starts, most)
        return OneRegion(analysis, self.progress.begin, self.imposed)

    def _many_regions(self) -> ManyRegions:
        asked, effort, resolved = self.settings, EFFORTS[self.request.effort], self.treatment.strengths.resolved()
        settings = asked if asked.rule.can_refuse else replace(asked, choose=self.kind.default_rule)
        study = Study(
            self.treatment, resolved, settings, effort, self.constraints, self.budget, self.request.max_length
        )
        if self.given[1:]:
            log.warning("A search by regions has one start, so only the first network of --start is used.")
        start = max(self._earlier_networks() or self.starts[:1], key=lambda each: each.reticulations, default=None)
        return ManyRegions(study, self._runner(study), self.progress.begin, start, asked.choose, self.imposed)

    def job(self) -> Job:
        if self.treatment.fits:
            self.progress.enter("Finding the weak edges of the gene trees")
        self._job: Search = self._one_region() if self.is_one_region else self._many_regions()
        return Job(self._job, FollowUp(self.treatment, self.budget, self.request.partition), self.polyploids)


def prepared(
    request: InferRequest, folder: RunFolder | None, progress: Progress, version: type[Criterion] | None
) -> Job:
    return _Setup(request, folder, progress, version).job()


def _stored_run(folder: RunFolder | None, redo: bool) -> dict[str, Any] | None:
    if folder is None:
        return None
    if in_the_way := [name for name in RESULT_FILES if (folder.folder / name).is_dir()]:
        raise InputError(f"{folder.folder / in_the_way[0]} is a folder, where a result belongs. Move it away.")
    if redo:
        return None
    stored = folder.read()
    if stored is None and (present := [name for name in RESULT_FILES if (folder.folder / name).exists()]):
        raise InputError(
            f"{folder.folder} already has {present[0]}, but no checkpoint. "
            "Choose another folder, or give --redo to overwrite it."
        )
    return stored


def _check_extends(searched_below: int, max_reticulations: int | None) -> None:
    if max_reticulations is not None and searched_below > max_reticulations + 1:
        raise InputError(
            f"The run in this folder has reached {searched_below - 1} reticulations, more than -r "
            f"{max_reticulations}. "
            "Its networks.nwk has the smaller networks; for a separate run give --redo or another folder."
        )
