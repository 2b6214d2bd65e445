"""The verbs that answer a reviewer: scan, test, tracts and date."""

from contextlib import ExitStack, closing
from dataclasses import replace

from netsearch.api.constraining import group_of, require_apart, species_in
from netsearch.api.planning import require_connected
from netsearch.api.question_requests import DateRequest, HypothesisRequest, ScanRequest, TractsRequest
from netsearch.api.reading import as_loci, as_network, in_blocks, input_files, matched, require_trees
from netsearch.api.requests import Genes
from netsearch.api.scoring import chosen_seed
from netsearch.api.stopping import held_to_memory
from netsearch.api.studies import resources, running, study_of
from netsearch.basics import messages
from netsearch.basics.borrowing import one_blas_thread
from netsearch.basics.options import name_list, takes
from netsearch.criteria.error_model import ErrorModel
from netsearch.criteria.table import criterion_class
from netsearch.errors import InputError
from netsearch.loci import Loci
from netsearch.moves.edits import made_binary
from netsearch.network import Network
from netsearch.questions.dating import ages_of, with_lengths
from netsearch.questions.genome import along_genome
from netsearch.questions.hypotheses import tested
from netsearch.questions.local_fits import with_shares
from netsearch.questions.partitions import groups_of
from netsearch.questions.polytomies import resolved_by
from netsearch.questions.scanning import scanned
from netsearch.questions.windows import windows_of
from netsearch.report import question_words
from netsearch.report.question_files import AnswerFolder, answer_key
from netsearch.results.questions import Ages, Hypothesis, Scan, Tracts
from netsearch.search.workers import LocalWorkers


def _loci(genes: Genes, criterion: str, block: int | None, command: str) -> Loci:
    loci = as_loci(genes, None if isinstance(genes, Loci) and genes.table else criterion)
    require_trees(loci, command)
    require_connected(loci)
    return in_blocks(loci, block)


def _rooted_network(request: DateRequest, loci: Loci, command: str) -> Network:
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
    loci = _loci(request.genes, request.criterion, request.block, "scan")
    folder = AnswerFolder(request.out, "scan", loci, input_files(loci, request.network))
    if len(loci.species) < 4 and loci.are_mostly_unrooted:
        raise InputError("scan needs four species, or three and rooted trees. Check --map and --taxa.")
    given = None if request.network is None else matched(as_network(request.network, loci, request.criterion), loci)
    jobs, budget = resources(request.max_memory, request.jobs)
    study = study_of(ErrorModel(loci, request.criterion, "auto", decided=False), budget)
    with running(study, jobs) as runner:
        found = scanned(study, given and resolved_by(study, given), runner)
    folder.write_scan(found)
    return found


def _groups(request: HypothesisRequest, loci: Loci) -> dict[str, int]:
    parents = name_list(request.parents)
    if not request.hybrid or len(parents) not in (1, 2):
        raise InputError(
            "Give --hybrid X, and --parents with one or two species or clades, as in --parents A,B or A+B,C."
        )
    groups = {f"--hybrid {'+'.join(name_list(request.hybrid))}": group_of(request.hybrid, loci, "--hybrid")}
    if len(set(parents)) < len(parents):
        raise InputError(f"--parents names {parents[0]} twice. Give it once, or give another.")
    groups |= {f"--parents {each}": group_of(each, loci, "--parents") for each in parents}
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


@takes(HypothesisRequest)
@held_to_memory
def test(request: HypothesisRequest) -> Hypothesis:
    """Test whether a species or clade is a hybrid of two others, or received genes from one.

    Args:
        genes: Gene trees as `read_gene_trees` gives them, or files or Newick text that need no reading option.
    """
    if not criterion_class(request.criterion).fits_parameters:
        raise InputError(f"--criterion {request.criterion} estimates no share, so it cannot test one. Use ml.")
    loci = _loci(request.genes, request.criterion, request.block, "test")
    groups = _groups(request, loci)
    names = ["+".join(species_in(group, loci)) for group in groups.values()]
    folder = AnswerFolder(request.out, answer_key("test", names, names), loci, input_files(loci))
    error_model, (jobs, budget) = (
        ErrorModel(loci, request.criterion, request.tree_error),
        resources(request.max_memory, request.jobs),
    )
    messages.TREE_ERROR.say(reason=error_model.reason)
    messages.SEED.say(seed=(seed := chosen_seed(request.seed)))
    known = _stored_answer(folder, loci, request.criterion)
    with ExitStack() as stack, one_blas_thread:
        study = study_of(error_model, budget, seed)
        found = tested(study, groups, known, lambda problem: stack.enter_context(closing(LocalWorkers(problem, jobs))))
    found = replace(found, answer=question_words.hypothesis_sentence(found, loci.clades))
    folder.write_hypothesis(found)
    return found


test.__test__ = False  # type: ignore[attr-defined]  # or pytest would run it wherever it is imported


@takes(TractsRequest)
@held_to_memory
def tracts(request: TractsRequest) -> Tracts:
    """Join neighbouring loci into tracts of introgression, and compare the shares among groups of loci.

    Args:
        genes: Gene trees from a table, as `read_gene_trees` gives them, or files that need no reading option.
        network: A network, its text, its file or a result folder. A tree gives only lone tracts.
    """
    loci = _loci(request.genes, "ml", request.block, "tracts")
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


@takes(DateRequest)
@held_to_memory
def date(request: DateRequest) -> Ages:
    """Place each reticulation between the present and the split of its parents, by the gene trees' lengths.

    Args:
        genes: Gene trees as `read_gene_trees` gives them, or files or Newick text that need no reading option.
        network: A network, its text, its file or a result folder. Its parameters are fitted anew.
    """
    loci = _loci(request.genes, "ml", request.block, "date")
    network, folder = (
        _rooted_network(request, loci, "date"),
        AnswerFolder(request.out, "ages", loci, input_files(loci, request.network)),
    )
    jobs, budget = resources(request.max_memory, request.jobs)
    study = study_of(ErrorModel(with_lengths(loci), "ml", request.tree_error), budget)
    network = resolved_by(study, network)
    with running(study, jobs) as runner:
        found = Ages(network, tuple(ages_of(study, network, {}, runner.unstored)))
    folder.write_ages(found)
    return found
