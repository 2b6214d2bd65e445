"""What a result says of polyploids: its origins of polyploidy, in words too, and the table of phased copies."""

from collections.abc import Iterator

from netsearch.basics.phrases import counted, listed, whole_percent
from netsearch.graph.wording import lineage, members
from netsearch.network import Network
from netsearch.results.polyploidy import ALLOPOLYPLOID, AUTOPOLYPLOID, UNDETERMINED, Origin, Parent, Polyploidy

_SURE, _WORTH_NAMING = 0.95, 5.0


def _support_text(support: float | None) -> str:
    return "" if support is None else f" (support {whole_percent(support)}%)"


def _parent_text(parent: Parent, network: Network) -> str:
    relatives = lineage(network, network.cluster_of(parent.relatives))
    origin = "a relative of" if parent.is_sampled else "an unsampled lineage that split off above"
    rivals = (each for each in parent.rivals if each.support >= _WORTH_NAMING)
    others = [
        f"{lineage(network, network.cluster_of(each.relatives))} {whole_percent(each.support)}%" for each in rivals
    ]
    support = _support_text(parent.support).replace(")", f"; or of {listed(others)})" if others else ")")
    return f"{parent.subgenomes[0]} from {origin} {relatives}{support}"


def _origin_sentence(origin: Origin, found: Polyploidy, network: Network) -> str:
    who = f"{origin.name}: {lineage(network, network.cluster_of(origin.species))}"
    all_of = members(network, network.cluster_of(origin.species))
    once = f" One event gave rise to {all_of}{_support_text(origin.support)}."
    parents = listed([_parent_text(each, found.subgenomes) for each in origin.parents], ";")
    are_sisters = origin.parents[0].relatives == origin.parents[-1].subgenomes
    best = (
        "Its subgenomes are sisters"
        if are_sisters
        else f"It fits best with {parents} (p = {origin.p_autopolyploid:.2g})"
    )
    verdict = {
        ALLOPOLYPLOID: f"is an allopolyploid, with {parents}.",
        AUTOPOLYPLOID: "is an autopolyploid, since its copies form no separate subgenomes.",
        UNDETERMINED: f"may be an autopolyploid, or an allopolyploid of close relatives: the data cannot tell. {best}.",
    }
    return f"{who} {verdict[origin.kind]}" + once * (len(origin.species) > 1)


def polyploidy_sentences(found: Polyploidy, network: Network) -> Iterator[str]:
    """`network` is that of the species."""
    fewer = (
        "" if found.p_fewer_origins is None else f" The best tree with one fewer has p = {found.p_fewer_origins:.2g}."
    )
    yield f"The polyploids have {counted(len(found.origins), 'origin')}.{fewer}"
    yield from (_origin_sentence(each, found, network) for each in found.origins)
    sure = sum(each.probability >= _SURE for each in found.phasing)
    yield f"{sure:,} of {len(found.phasing):,} copies are phased with a probability of {_SURE} or more."
