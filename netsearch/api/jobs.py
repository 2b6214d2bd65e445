"""Setting up an inference: its options against its data and its checkpoint, its workers, and its regions."""

import logging
from dataclasses import replace
from functools import partial
from typing import Any

from netsearch.analysis.analysis import Analysis
from netsearch.analysis.one_region import OneRegion
from netsearch.analysis.settings import Settings
from netsearch.analysis.tree_error import Treatment
from netsearch.api.earlier_runs import on_present_scale, with_stored_choices
from netsearch.api.planning import plan_search
from netsearch.api.progress import Progress
from netsearch.api.reading import as_loci, as_networks, in_blocks, matched
from netsearch.api.requests import MOST_BY_SCORE, InferRequest
from netsearch.api.scoring import chosen_seed
from netsearch.assess.choice import rule_for
from netsearch.basics.limits import MAX_RETICULATIONS, MOST_IN_ONE_REGION, memory_budget
from netsearch.criteria.base import Criterion
from netsearch.criteria.table import criterion_class
from netsearch.errors import InputError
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
from netsearch.search.workers import LocalWorkers, share_memory, usable_cores

log = logging.getLogger("netsearch")

Job = OneRegion | ManyRegions


def _settings(request: InferRequest, treatment: Treatment) -> Settings:
    loci, limit = treatment.loci, request.max_reticulations
    choose = rule_for(criterion_class(request.criterion), request.choose, bool(loci.table), treatment.doubts_trees)
    return Settings(
        choose, chosen_seed(request.seed), len(loci.species), limit, request.folds, request.top, request.bootstrap
    )


def prepared(
    request: InferRequest, folder: RunFolder | None, progress: Progress, version: type[Criterion] | None
) -> Job:
    jobs, budget = share_memory(memory_budget(request.max_memory), request.jobs or usable_cores())
    if request.jobs and jobs < request.jobs and not request.scheduler:
        log.warning(f"Using {jobs} of {request.jobs} jobs, which is what --max-memory allows.")
    loci, kind = in_blocks(as_loci(request.genes, request.criterion), request.block), criterion_class(request.criterion)
    given = [] if request.start is None else as_networks(request.start, loci, request.criterion)
    given = [matched(network, loci) for network in given]
    constraints, starts = plan_search(request, loci, given)
    stored = _stored_run(folder, request.redo)
    request = with_stored_choices(request, stored)
    treatment = Treatment(loci, request.criterion, request.tree_error, version)
    log.info(treatment.reason)
    settings = _settings(request, treatment)
    settled = replace(
        request, seed=settings.seed, start=given, tree_error="fit" if treatment.fits else request.tree_error
    )
    identity = {"loci": treatment.digest} | settled.identity()
    if constraints.outgroup:
        identity["--outgroup"] = sorted(loci.outgroup)
    drawn, note = few_individuals(loci, kind)
    if note:
        log.warning(note)
        treatment = replace(treatment, loci=drawn, decided=treatment.fits)
    is_one_region, saved = len(loci.species) <= MOST_IN_ONE_REGION or bool(loci.table), Saved.empty()
    if folder and stored:
        stored = on_present_scale(stored, identity, loci, is_whole=is_one_region and not note)
        saved = folder.resume(stored, identity, loci.species)
        _check_extends(stored["searched_sizes"], settings.limit)
    earlier = [
        each
        for each in saved.results.get(EARLIER_NETWORKS, [])
        if settings.limit is None or each.reticulations <= settings.limit
    ]
    log.info(f"Seed: {settings.seed}" + f". Resuming the run in {request.out}." * bool(stored))
    progress.stage = "Finding the weak edges of the gene trees" if treatment.fits else "Preparing the gene trees"

    def store(saved: Saved) -> None:
        if folder:
            folder.save(identity, loci.species, saved, job.leading)

    def runner_for(shared: Any) -> JournalRunner:
        address = request.scheduler
        workers = ClusterWorkers(shared, address) if address else LocalWorkers(shared, jobs, not is_one_region)
        return JournalRunner(workers, saved, store, partial(progress.update, kind))

    job: Job
    if is_one_region:
        problem = Problem(treatment.criterion(request.max_length, budget), EFFORTS[request.effort], constraints, budget)
        most = (
            (MAX_RETICULATIONS if settings.rule.can_refuse else MOST_BY_SCORE)
            if settings.limit is None
            else settings.limit
        )
        job = OneRegion(
            Analysis(settings, treatment, problem, runner_for(problem), starts + earlier, most), progress.begin
        )
    else:
        in_regions = settings if settings.rule.can_refuse else replace(settings, choose=kind.default_rule)
        study = Study(
            treatment,
            treatment.strengths.resolved(),
            in_regions,
            EFFORTS[request.effort],
            constraints,
            budget,
            request.max_length,
        )
        start = max(earlier, key=lambda each: each.reticulations, default=next(iter(starts), None))
        if given[1:]:
            log.warning("A search by regions has one start, so only the first network of --start is used.")
        job = ManyRegions(study, runner_for(study), progress.begin, start, settings.choose)
    return job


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


def _check_extends(searched_sizes: int, max_reticulations: int | None) -> None:
    if max_reticulations is not None and searched_sizes > max_reticulations + 1:
        raise InputError(
            f"The run in this folder has reached {searched_sizes - 1} reticulations, more than -r "
            f"{max_reticulations}. "
            "Its networks.nwk has the smaller networks; for a separate run give --redo or another folder."
        )
