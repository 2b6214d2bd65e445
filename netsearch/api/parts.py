"""The verbs that look at the parts of a study: count and jackknife."""

from netsearch.api.constraining import group_of
from netsearch.api.origins_left_out import origins_left_out
from netsearch.api.parting import parted
from netsearch.api.question_requests import CountRequest, JackknifeRequest
from netsearch.api.questions import checked_loci
from netsearch.api.reading import as_loci, as_network, as_networks, input_files, matched, require_trees
from netsearch.api.stopping import held_to_memory
from netsearch.api.studies import resources, running, study_of
from netsearch.api.subgenomes import with_subgenomes
from netsearch.basics.options import name_list, takes
from netsearch.criteria.error_model import ErrorModel
from netsearch.errors import InputError
from netsearch.formats.network_files import stored_inference
from netsearch.loci import Loci
from netsearch.moves.edits import made_binary
from netsearch.moves.semidirected import unrooted
from netsearch.network import Network, with_clades
from netsearch.parts.counting import concordance_of, trio_counts
from netsearch.questions.jackknife import left_out, parts_of
from netsearch.questions.local_fits import with_shares
from netsearch.questions.partitions import groups_of
from netsearch.regions.backbone import backbone
from netsearch.regions.scan import Voters
from netsearch.report.question_files import AnswerFolder
from netsearch.results.parts import Counts, Jackknife

_RIVALS = 6  # the likeliest of a result's, which compete again


def _individuals(name: str, loci: Loci) -> list[int]:
    """Of species, clades and samples that are joined by +."""
    pieces = [name] if name in (*loci.species, *loci.individuals) else [each.strip() for each in name.split("+")]
    samples = [each for each in pieces if each in loci.individuals and each not in loci.species]
    others = [each for each in pieces if each not in samples]
    cluster = group_of(others, loci, "--trio") if others else 0
    return [at for at, each in enumerate(loci.species_of) if cluster >> each & 1 or loci.individuals[at] in samples]


def _members(trio: str, loci: Loci) -> dict[str, list[int]]:
    found = {name: _individuals(name, loci) for name in name_list(trio)}
    everyone = [each for own in found.values() for each in own]
    if len(name_list(trio)) not in (3, 4) or len(found) < len(name_list(trio)) or len(set(everyone)) < len(everyone):
        raise InputError(f"--trio {trio}: name three or four groups that have no sample in common, as in A,B,C+D.")
    if len(found) == 3 and loci.are_mostly_unrooted:
        raise InputError(f"--trio {trio}: the gene trees have no root, so add a fourth group, or give --outgroup.")
    return found


def _trios(given: str | list[str]) -> list[str]:
    """A list has the groups of one trio, or several trios."""
    return [given] if isinstance(given, str) else given if all("," in each for each in given) else [",".join(given)]


@takes(CountRequest)
@held_to_memory
def count(request: CountRequest) -> Counts:
    """Count the gene trees that have each branch of a tree, or each of the three topologies of a trio.

    Args:
        genes: Gene trees as `read_gene_trees` gives them, or files or Newick text that need no reading option.
        network: A tree or network, its text, its file or a result folder. Without one a tree is built from distances.
    """
    request = with_subgenomes(request)[0]
    loci = as_loci(request.genes)
    require_trees(loci, "count")
    groups = groups_of(loci, request.partition) if request.partition else {}
    folder = AnswerFolder(request.out, "count", loci, input_files(loci, request.network))
    asked = _trios(request.trio if isinstance(request.trio, str) else list(request.trio)) if request.trio else []
    if asked and request.network is not None:
        raise InputError("--trio counts no branches, so it takes no network. Give one or the other.")
    if asked:
        found = Counts(
            None, trios=tuple(one for each in asked for one in trio_counts(loci, _members(each, loci), groups))
        )
    else:
        if request.network is None:
            tree = backbone(loci, Voters(loci).index).without_parameters()
            network = with_clades(tree if loci.has_root else unrooted(tree), loci.clades)
        else:
            network = matched(as_network(request.network, loci, "quartet" if not loci.has_root else "ml"), loci)
        found = Counts(network, tuple(concordance_of(loci, network, groups)))
    folder.write_counts(found)
    return found


@takes(JackknifeRequest)
@held_to_memory
def jackknife(request: JackknifeRequest) -> Jackknife:
    """Leave out each species, sample or chromosome in turn, and see which events stay.

    Args:
        genes: Gene trees as `read_gene_trees` gives them, or files or Newick text that need no reading option.
        network: A result folder, whose rivals compete again too; or a network, its text or its file.
    """
    stored = (None if isinstance(request.network, Network) else stored_inference(request.network)) or {}
    criterion = stored.get("criterion", "ml")
    request, phased = with_subgenomes(request)
    whole = checked_loci(request.genes, criterion, "jackknife")
    folder = AnswerFolder(request.out, "jackknife", whole, input_files(whole, request.network))
    loci = parted(whole, request.block, request.keep_odd, request.lengths).kept
    rivals = [each["network"] for each in (stored.get("support") or {}).get("networks", ())[1 : 1 + _RIVALS]]
    given = [as_network(request.network, loci, criterion), *as_networks(rivals, loci, criterion)]
    best, *others = (made_binary(matched(each, loci)) for each in given)
    if not (wanted := parts_of(loci, request.by)):
        raise InputError(
            f"There are too few {request.by or 'species'} to leave one out. Give another --by, or more data."
        )
    jobs, budget = resources(request.max_memory, request.jobs)
    tree_error = stored.get("tree_error", "auto") if request.tree_error == "auto" else request.tree_error
    study = study_of(ErrorModel(loci, criterion, tree_error), budget)
    with running(study, jobs) as runner:
        best = with_shares(study, best, runner.unstored)
        rows = list(left_out(study, [best, *others], wanted, runner.unstored))
    found = Jackknife(best, (*(origins_left_out(phased, wanted) if phased else ()), *rows))
    folder.write_jackknife(found)
    return found
