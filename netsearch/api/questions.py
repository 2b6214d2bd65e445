"""The verbs that answer a reviewer: scan, test, tracts and date."""

import re
from contextlib import ExitStack, closing
from dataclasses import replace

from netsearch.api.constraining import are_polyploid, group_of, require_apart, require_one_lineage, species_in
from netsearch.api.inference import run_inference
from netsearch.api.parting import parted
from netsearch.api.planning import require_connected
from netsearch.api.question_requests import DateRequest, HypothesisRequest, NetworkRequest, ScanRequest, TractsRequest
from netsearch.api.reading import as_loci, as_network, in_blocks, input_files, matched, require_trees
from netsearch.api.requests import Genes, InferRequest
from netsearch.api.scoring import chosen_seed
from netsearch.api.stopping import held_to_memory
from netsearch.api.studies import resources, running, study_of
from netsearch.api.subgenomes import with_subgenomes
from netsearch.basics import messages
from netsearch.basics.borrowing import one_blas_thread
from netsearch.basics.options import Names, name_list, takes
from netsearch.criteria.error_model import ErrorModel
from netsearch.criteria.table import criterion_class
from netsearch.errors import InputError
from netsearch.evidence.paths import are_measured
from netsearch.formats.hypotheses import hypotheses_in
from netsearch.formats.newick import NUMBER
from netsearch.formats.text import read_source
from netsearch.loci import Loci
from netsearch.moves.edits import made_binary
from netsearch.network import Network
from netsearch.noise.strength import Strengths
from netsearch.polyploids.parentage import parentage
from netsearch.questions.ages import Clock, clock_of
from netsearch.questions.dating import ages_of
from netsearch.questions.genome import along_genome
from netsearch.questions.hypotheses import all_tested, corrected, distances_lack, said_of, tested
from netsearch.questions.local_fits import with_shares
from netsearch.questions.partitions import groups_of
from netsearch.questions.polytomies import resolved_by
from netsearch.questions.scanning import scanned
from netsearch.questions.windows import windows_of
from netsearch.reconcile.subsets import with_loci
from netsearch.regions.study import Study
from netsearch.report import question_words
from netsearch.report.question_files import AnswerFolder, answer_key
from netsearch.results.questions import Ages, Hypotheses, Hypothesis, Scan, Tracts
from netsearch.search.workers import LocalWorkers


def checked_loci(genes: Genes, criterion: str, command: str) -> Loci:
    loci = as_loci(genes, None if isinstance(genes, Loci) and genes.table else criterion)
    require_trees(loci, command)
    require_connected(loci)
    return loci


def _rooted_network(request: NetworkRequest, loci: Loci, command: str) -> Network:
    network = matched(as_network(request.network, loci, "ml"), loci)
    if not network.is_rooted and not loci.has_root:
        raise InputError(f"{command} needs a network with a root. Give --outgroup.")
    return network


@takes(ScanRequest)
@held_to_memory
def scan(request: ScanRequest) -> Scan:
    """Find the pairs of branches that share more than a tree, or a network, explains.

    Args:
        genes: Gene trees as `read_gene_trees` gives them, or files or Newick text that need no reading option.
        network: A tree or network, its text, its file or a result folder. Without one a tree is built from distances.
    """
    request = with_subgenomes(request)[0]
    whole, loci, disagreements, _ = parted(
        checked_loci(request.genes, request.criterion, "scan"), request.block, request.keep_odd, request.lengths
    )
    folder = AnswerFolder(request.out, "scan", whole, input_files(loci, request.network))
    if len(loci.species) < 4 and loci.are_mostly_unrooted:
        raise InputError("scan needs four species, or three and rooted trees. Check --map and --taxa.")
    given = None if request.network is None else matched(as_network(request.network, loci, request.criterion), loci)
    jobs, budget = resources(request.max_memory, request.jobs)
    study = study_of(ErrorModel(loci, request.criterion, "auto", decided=False), budget)
    with running(study, jobs) as runner:
        found = replace(scanned(study, given and resolved_by(study, given), runner), disagreements=disagreements)
    folder.write_scan(found)
    return found


def _groups(hybrid: Names | None, parents: list[str], loci: Loci) -> dict[str, int]:
    if not hybrid or len(parents) not in (1, 2, *[0] * are_polyploid(group_of(hybrid, loci, "--hybrid"), loci)):
        raise InputError(
            "Give --hybrid X, and --parents with one or two species or clades, as in --parents A,B or A+B,C."
        )
    groups = {f"--hybrid {'+'.join(name_list(hybrid))}": group_of(hybrid, loci, "--hybrid")}
    if len(set(parents)) < len(parents):
        raise InputError(f"--parents names {parents[0]} twice. Give it once, or give another.")
    groups |= {f"--parents {each}": group_of(each, loci, "--parents") for each in parents}
    for option, group in list(groups.items())[1:]:
        require_one_lineage(group, loci, option)
    require_apart(groups, loci, "The hypothesis cannot hold")
    if next(iter(groups.values())) & loci.outgroup_cluster == loci.outgroup_cluster > 0:
        raise InputError("--hybrid: the outgroup cannot receive genes, since it roots the trees. Choose another.")
    return groups


def _stored_answer(folder: AnswerFolder, loci: Loci, criterion: str) -> Network | None:
    """That of a finished search in the folder, on the same trees and by the same criterion."""
    stored = folder.stored_result()
    if stored.get("data", {}).get("trees") != loci.digest or (stored["criterion"], stored["finished"]) != (
        criterion,
        True,
    ):
        return None
    return made_binary(matched(as_network(stored["best"]["network"], loci, criterion), loci))


def _inferred_answer(request: HypothesisRequest, loci: Loci, seed: int) -> Network:
    messages.INFERRED_FIRST.say()
    shared = {name: getattr(request, name) for name in ("criterion", "tree_error", "lengths", "jobs", "max_memory")}
    with messages.silenced():
        found = run_inference(InferRequest(loci, seed=seed, keep_odd=True, keep_mixed=True, **shared))
    return made_binary(found.best.network)


def _asked(request: HypothesisRequest, loci: Loci) -> list[tuple[str, dict[str, int]]]:
    """Each hypothesis with its place, for messages."""
    if request.hypotheses is None:
        return [("", _groups(request.hybrid, name_list(request.parents), loci))]
    if request.hybrid or request.parents:
        raise InputError("--hypotheses has the hybrids and their parents. Drop --hybrid and --parents.")
    found = []
    for place, hybrid, parents in hypotheses_in(read_source(request.hypotheses, loci.encoding)):
        with said_of(place):
            found.append((place, _groups(hybrid, parents, loci)))
    return found


@takes(HypothesisRequest)
@held_to_memory
def test(request: HypothesisRequest) -> Hypothesis | Hypotheses:
    """Test whether a species or clade is a hybrid of two others, or received genes from one.

    With a table of `hypotheses` the result has them all.

    Args:
        genes: Gene trees as `read_gene_trees` gives them, or files or Newick text that need no reading option.
    """
    if not criterion_class(request.criterion).fits_parameters:
        raise InputError(f"--criterion {request.criterion} estimates no share, so it cannot test one. Use ml.")
    request, phased = with_subgenomes(request)
    asked = _asked(request, whole := checked_loci(request.genes, request.criterion, "test"))
    loci, is_table = (
        parted(whole, request.block, request.keep_odd, request.lengths).kept,
        request.hypotheses is not None,
    )
    names = ["+".join(species_in(group, loci)) for _, groups in asked for group in groups.values()]
    key = answer_key("test", ["table"] if is_table else names, names)
    folder = AnswerFolder(request.out, key, whole, input_files(loci, request.hypotheses))
    error_model, (jobs, budget) = (
        ErrorModel(loci, request.criterion, request.tree_error),
        resources(request.max_memory, request.jobs),
    )
    messages.TREE_ERROR.say(reason=error_model.reason)
    messages.SEED.say(seed=(seed := chosen_seed(request.seed)))
    known = None if phased else _stored_answer(folder, whole, request.criterion)
    study = study_of(error_model, budget, seed)
    of_polyploids = {
        at: parentage(*phased, hybrid, parents)
        for at, (hybrid, *parents) in enumerate(groups.values() for _, groups in asked)
        if phased and are_polyploid(hybrid, loci)
    }
    of_diploids = [each for at, each in enumerate(asked) if at not in of_polyploids]
    if not known and any(distances_lack(study, groups) for _, groups in of_diploids):
        known = _inferred_answer(request, loci, seed)
    if is_table:
        with running(study, jobs) as runner:
            others = iter(all_tested(study, of_diploids, known, runner.unstored))
        rows = corrected([of_polyploids.get(at) or next(others) for at in range(len(asked))])
        folder.write_hypotheses(table := Hypotheses(tuple(_worded(each, loci) for each in rows)))
        return table
    with ExitStack() as stack, one_blas_thread:
        found = of_polyploids.get(0) or tested(
            study, asked[0][1], known, lambda own: stack.enter_context(closing(LocalWorkers(own, jobs)))
        )
    folder.write_hypothesis(found := _worded(found, loci))
    return found


def _worded(found: Hypothesis, loci: Loci) -> Hypothesis:
    return found if found.polyploid else replace(found, answer=question_words.hypothesis_sentence(found, loci.clades))


test.__test__ = False  # type: ignore[attr-defined]  # or pytest would run it wherever it is imported


@takes(TractsRequest)
@held_to_memory
def tracts(request: TractsRequest) -> Tracts:
    """Join neighbouring loci into tracts of introgression, and compare the shares among groups of loci.

    Args:
        genes: Gene trees from a table, as `read_gene_trees` gives them, or files that need no reading option.
        network: A network, its text, its file or a result folder. A tree gives only lone tracts.
    """
    request = with_subgenomes(request)[0]
    loci = in_blocks(checked_loci(request.genes, "ml", "tracts"), request.block)
    if request.partition:
        groups_of(loci, request.partition)
    elif not windows_of(loci):
        raise InputError(
            "tracts needs each locus's place in the genome. Give a table with the columns chromosome, start and tree."
        )
    network, folder = (
        _rooted_network(request, loci, "tracts"),
        AnswerFolder(request.out, "tracts", loci, input_files(loci, request.network)),
    )
    jobs, budget = resources(request.max_memory, request.jobs)
    study = study_of(ErrorModel(loci, "ml", request.tree_error), budget)
    network = resolved_by(study, network)
    with running(study, jobs) as runner:
        found = along_genome(study, with_shares(study, network, runner.unstored), request.partition, runner.unstored)
    folder.write_tracts(found, loci)
    return found


def _with_lengths(loci: Loci) -> Loci:
    """Those whose trees have them, if any do."""
    has_lengths = are_measured(Strengths(loci))
    if has_lengths.all() or not has_lengths.any():
        return loci
    return with_loci(loci, has_lengths).remarked(messages.DATED_BY_SOME(count=int(has_lengths.sum()), loci=len(loci)))


def _clock(request: DateRequest, study: Study, network: Network) -> Clock | None:
    if request.node_age is None:
        return None if request.rate is None else Clock(1 / request.rate)
    names, _, years = request.node_age.rpartition("=")
    if request.rate is not None:
        raise InputError("--node-age and --rate each set the clock. Give one.")
    if not (names and re.fullmatch(NUMBER, years.strip()) and float(years) > 0):
        raise InputError(f"--node-age {request.node_age}: write two species and their split in years, as in A,B=5.2e6.")
    group = group_of(name_list(names), study.loci, "--node-age")
    clade = min((each for each in network.major_clusters if not group & ~each), key=int.bit_count)
    clock = study.lengths and clade.bit_count() > 1 and clock_of(study.lengths, network, clade, float(years))
    if study.lengths and not clock:
        raise InputError(
            f"--node-age {request.node_age}: the gene trees do not measure that split. Name one within the ingroup, "
            "between species that are no hybrids."
        )
    return clock or None


@takes(DateRequest)
@held_to_memory
def date(request: DateRequest) -> Ages:
    """Place each reticulation between the present and the split of its parents, by the gene trees' lengths.

    Args:
        genes: Gene trees as `read_gene_trees` gives them, or files or Newick text that need no reading option.
        network: A network, its text, its file or a result folder.
    """
    request = with_subgenomes(request)[0]
    whole = checked_loci(request.genes, "ml", "date")
    loci = parted(_with_lengths(whole), request.block, request.keep_odd, "auto").kept
    network, folder = (
        _rooted_network(request, loci, "date"),
        AnswerFolder(request.out, "ages", whole, input_files(loci, request.network)),
    )
    jobs, budget = resources(request.max_memory, request.jobs)
    study = study_of(ErrorModel(loci, "ml", request.tree_error), budget)
    network = resolved_by(study, network)
    with running(study, jobs) as runner:
        shared = with_shares(study, network, runner.unstored)
        found = Ages(network, tuple(ages_of(study, shared, _clock(request, study, shared), runner.unstored)))
    folder.write_ages(found)
    return found
