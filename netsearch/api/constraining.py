"""From the options that constrain a search to its constraints, or to an error that names those that clash."""

import shlex
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import combinations

from netsearch.api.requests import InferRequest, NetworkLike
from netsearch.basics import messages
from netsearch.basics.options import Names, name_list
from netsearch.basics.phrases import counted, listed, quoted, require_known, some
from netsearch.criteria.table import criterion_class
from netsearch.errors import InputError
from netsearch.formats.clades import group_named, spelt_out
from netsearch.formats.network_files import load_networks
from netsearch.graph.naming import Event
from netsearch.loci import Loci
from netsearch.moves.displayed import major_tree
from netsearch.network import Network
from netsearch.search.backbones import Backbone
from netsearch.search.conforming import any_tree, conformed
from netsearch.search.constraints import Constraints
from netsearch.selection.costs import Imposed


def group_of(given: Names, loci: Loci, flag: str) -> int:
    """A polyploid stands for its subgenomes."""
    return group_named(given, loci.species, (*loci.clades, *loci.subgenomes), flag)


def are_polyploid(cluster: int, loci: Loci) -> bool:
    return set(species_in(cluster, loci)) <= {each for _, own in loci.subgenomes for each in own}


def require_one_lineage(cluster: int, loci: Loci, option: str) -> None:
    for name, own in loci.subgenomes:
        if set(own) <= set(species_in(cluster, loci)):
            raise InputError(
                f"{option}: {name} is no one lineage, since it has the subgenomes {listed(own)}. Name one of those, "
                "as a run without this option numbers them."
            )


def species_in(cluster: int, loci: Loci) -> list[str]:
    return [name for leaf, name in enumerate(loci.species) if cluster >> leaf & 1]


def require_apart(groups: dict[str, int], loci: Loci, option: str) -> None:
    for (one, first), (other, second) in combinations(groups.items(), 2):
        if shared := species_in(first & second, loci):
            raise InputError(f"{option}: {one} and {other} both have {some(shared)}. Name groups that lie apart.")


def _event(text: str, loci: Loci, flag: str) -> Event:
    """A name may have a colon of its own."""
    known = {*loci.species, *dict(loci.clades + loci.subgenomes)}
    cuts = [(text[:at], text[at + 1 :]) for at, symbol in enumerate(text) if symbol == ":"]
    if not cuts:
        raise InputError(f"{flag} {text}: write the donor, a colon and the recipient, as in A:B or A+B:C.")
    donor, recipient = (group_of(each, loci, flag) for each in max(cuts, key=lambda cut: len(known & set(cut))))
    require_apart({"the donor": donor, "the recipient": recipient}, loci, f"{flag} {text}")
    if are_polyploid(recipient, loci):
        raise InputError(
            f"{flag} {text}: a polyploid has whole subgenomes and receives no gene flow. To set "
            "its parents give --start with --fix-tree, or weigh them with netsearch test."
        )
    if flag == "--require":
        require_one_lineage(donor, loci, f"{flag} {text}")
    return Event(recipient, donor)


def _events(given: Names | None, loci: Loci, flag: str) -> dict[Event, str]:
    """Each with its option as it was written. Commas part events if every piece between them is one."""
    texts = [given] if isinstance(given, str) else given or ()
    several = (text.split(",") if all(":" in piece for piece in text.split(",")) else [text] for text in texts)
    return {_event(each.strip(), loci, flag): f"{flag} {each.strip()}" for own in several for each in own}


def _require_root(tree: Network, loci: Loci) -> None:
    """Three branches at the top of an otherwise binary tree are how programs write one that has no root."""
    forks = sorted(len(below) for below in tree.edges_below if below)
    if tree.is_rooted or loci.takes_roots_as_written or forks[-2:] != [2, 3] or len(tree.edges_below[tree.root]) != 3:
        return
    bare = tree.with_parameters(*[[None] * len(tree.edges)] * 2).to_newick("dendroscope").removesuffix(";")
    cure = (
        f"give it with the outgroup: --backbone {shlex.quote(f'({bare},{quoted(loci.outgroup[0])});')}"
        if loci.outgroup_cluster
        else "add --rooted"
    )
    raise InputError(
        "--backbone has three branches at its top, which may be a polytomy or mean that it has no root. If it has "
        f"none, root it, or put the outgroup in it. If that is its root, {cure}"
    )


def _backbone(given: NetworkLike, loci: Loci, has_root: bool) -> Backbone:
    """Its leaves may be named clades, and it need not have all the species."""
    network = (
        given
        if isinstance(given, Network)
        else load_networks(given, (), loci.encoding, only_first=True, needs_best=True)[0]
    )
    known = {*loci.species, *loci.dropped, *dict(loci.clades + loci.subgenomes)}
    require_known(network.taxa, known, "--backbone", "the species of the gene trees")
    groups = {name: group_of([name], loci, "--backbone") for name in network.taxa if name not in loci.dropped}
    require_apart(groups if set(groups) - set(loci.species) else {}, loci, "--backbone")
    if network.reticulations:
        messages.BACKBONE_MAJOR_TREE.say()
    tree, taxa = major_tree(network), sum(groups.values())
    clusters = {sum(groups.get(name, 0) for name in tree.names(each)) for each in tree.clusters} - {0}
    if free := species_in(~taxa, loci):
        messages.BACKBONE_LACKS.say(species=some(free))
    if not has_root:
        messages.BACKBONE_UNROOTED.say()
        return Backbone(frozenset(clusters), taxa, False)
    if not (outgroup := loci.outgroup_cluster & taxa):
        _require_root(tree, loci)
        return Backbone(frozenset(clusters), taxa)
    if Backbone(frozenset(clusters), taxa, False).crossed_by(outgroup):
        raise InputError(f"--backbone does not keep the outgroup, {some(loci.outgroup)}, together. Change one of them.")
    sides = (taxa & ~each if each & outgroup and (each & ~outgroup or each == outgroup) else each for each in clusters)
    return Backbone(frozenset({*sides, outgroup, taxa} - {0}), taxa)


def _parts(request: InferRequest, loci: Loci, given: list[Network], has_root: bool) -> Iterator[Imposed]:
    if request.fix_tree:
        if len(given) != 1 or given[0].reticulations:
            raise InputError("--fix-tree needs the tree to keep: give one tree, with no reticulations, as --start.")
        is_rooted = not criterion_class(request.criterion).ignores_root
        tree = Backbone(frozenset(given[0].clusters), given[0].clusters[-1], is_rooted)
        yield Imposed("--fix-tree", Constraints(tree=tree), is_priced=False)
    if hybrids := spelt_out(name_list(request.hybrids), loci.clades):
        yield Imposed("--hybrids", Constraints(hybrids=group_of(hybrids, loci, "--hybrids")), is_priced=False)
    if request.max_level:
        yield Imposed("--max-level", Constraints(max_level=request.max_level), is_priced=False)
    if request.backbone is not None:
        yield Imposed("--backbone", Constraints(backbone=_backbone(request.backbone, loci, has_root)))
    for event, option in _events(request.require, loci, "--require").items():
        if event.recipient & loci.outgroup_cluster == loci.outgroup_cluster > 0:
            raise InputError(f"{option}: the outgroup cannot receive genes, since it roots the trees. Choose another.")
        yield Imposed(option, Constraints(required=(event,)))
    for event, option in _events(request.forbid, loci, "--forbid").items():
        yield Imposed(option, Constraints(forbidden=(event,)))


def together(parts: Iterable[Constraints], base: Constraints, loci: Loci) -> Constraints | None:
    """None if no network could meet them all."""
    for part in parts:
        single = {
            name: getattr(part, name) or getattr(base, name) for name in ("tree", "hybrids", "max_level", "backbone")
        }
        base = replace(
            base, **single, required=base.required + part.required, forbidden=base.forbidden + part.forbidden
        )
    if not (base.required or base.backbone):
        return base
    example = conformed(any_tree(loci.species, loci.outgroup_cluster), base, loci.has_root)
    found = example and base.requiring(base.required, example)
    return found if found and found.required == base.required and found.admitted(example) else None


def _clash(parts: list[Imposed], base: Constraints, loci: Loci) -> InputError:
    """It names the fewest options that it can."""
    for part in list(parts):
        if not together((each.constraints for each in parts if each is not part), base, loci):
            parts = [each for each in parts if each is not part]
    backbones = [own for each in parts for own in (each.constraints.backbone, each.constraints.tree) if own]
    for end in (end for each in parts for event in each.constraints.required for end in event):
        if crossing := next(filter(None, (each.crossed_by(end) for each in backbones)), 0):
            return InputError(
                f"{listed(each.option for each in parts)} cannot hold together: the tree lacks the clade of "
                f"{some(species_in(end, loci))}, since it has that of {some(species_in(crossing, loci))}. Change one."
            )
    options = [each.option for each in parts] + ["the outgroup"] * (len(parts) == 1)
    return InputError(f"{listed(options)} cannot hold together. Drop or change one of them.")


def constraints_of(
    request: InferRequest, loci: Loci, given: list[Network], own: Constraints | None = None
) -> tuple[Constraints, list[Imposed]]:
    """All together, and each one whose cost is to be found, with the constraints that are left without it.

    The run may have some of its `own`.
    """
    is_blind = criterion_class(request.criterion).ignores_root
    base = replace(own or Constraints(), ignores_root=is_blind, outgroup=loci.outgroup_cluster * is_blind)
    parts = list(_parts(request, loci, given, loci.has_root and not is_blind))
    if not (constraints := together((each.constraints for each in parts), base, loci)):
        raise _clash(parts, base, loci)
    if request.max_reticulations is not None and request.max_reticulations < constraints.fewest:
        raise InputError(
            f"--require takes {counted(constraints.fewest, 'reticulation')}, more than -r {request.max_reticulations}. "
            "Raise -r."
        )
    priced = (each for each in parts if each.is_priced)
    others = ((one, together((each.constraints for each in parts if each is not one), base, loci)) for one in priced)
    return constraints, [one._replace(others=rest or base) for one, rest in others]
