"""Setting up the study on which a question is asked, and its workers."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from netsearch.basics.borrowing import one_blas_thread
from netsearch.basics.cores import usable_cores
from netsearch.basics.limits import MAX_LENGTH, memory_budget
from netsearch.criteria.error_model import ErrorModel
from netsearch.criteria.table import criterion_class
from netsearch.reconcile.engine import Budget
from netsearch.regions.study import Study
from netsearch.search.constraints import Constraints
from netsearch.search.effort import EFFORTS
from netsearch.search.runner import JournalRunner
from netsearch.search.workers import LocalWorkers, share_memory
from netsearch.selection.cross_validation import rule_for
from netsearch.selection.settings import Settings


def study_of(error_model: ErrorModel, budget: Budget, seed: int = 0) -> Study:
    """With the default rule and effort, and no constraints."""
    loci, kind = error_model.loci, criterion_class(error_model.criterion_name)
    settings = Settings(rule_for(kind, None, False), seed, len(loci.species))
    constraints = Constraints(ignores_root=kind.ignores_root, outgroup=loci.outgroup_cluster * kind.ignores_root)
    return Study(
        error_model, error_model.strengths.resolved(), settings, EFFORTS["normal"], constraints, budget, MAX_LENGTH
    )


def resources(max_memory: str | int | None, jobs: int | None) -> tuple[int, Budget]:
    return share_memory(memory_budget(max_memory), jobs or usable_cores())


@contextmanager
def running(study: Study, jobs: int) -> Iterator[JournalRunner]:
    with one_blas_thread, closing(LocalWorkers(study, jobs)) as workers:
        yield JournalRunner(workers)
