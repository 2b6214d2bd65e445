"""What the samples and chromosomes say, in sentences and tables."""

from collections.abc import Iterator, Sequence

from netsearch.basics.phrases import listed, some
from netsearch.graph.wording import members
from netsearch.moves.displayed import major_tree
from netsearch.network import Network
from netsearch.report.question_words import Table, p_text
from netsearch.report.words import interval_text, percent
from netsearch.results import parts
from netsearch.results.parts import Concordance, Disagreement, Jackknife, LeftOut, SampleShare, Trio


def _own_answer(found: Disagreement) -> str:
    if found.network is None:
        return ""
    events = f"In its own network {listed(found.events, ';')}" if found.events else "On its own it gives a tree"
    return f" {events}: {found.network}"


def disagreement_sentence(found: Disagreement) -> str:
    rest = "the other chromosomes" if found.kind == parts.CHROMOSOMES else f"the other samples of {found.species}"
    who = f"The samples {listed(found.names)} of {found.species} differ" if found.names[1:] else ""
    outcome = ", and was left out" * found.left_out
    numbers = f"(z = {found.z:.1f}, {p_text(found.p_value)})"
    return f"{who or f'{found.names[0]} differs from {rest}'} {numbers}{outcome}. {found.what}{_own_answer(found)}"


def disagreement_sentences(found: Sequence[Disagreement]) -> list[str]:
    """Of those that stand beside no event."""
    return [f"Disagreement: {disagreement_sentence(each)}" for each in found if not each.reticulations]


def shares_table(shares: Sequence[SampleShare]) -> Table:
    rows = [
        [
            each.reticulation,
            each.species,
            each.sample,
            percent(each.share),
            interval_text(each.interval, each.share),
            f"{each.z_apart:z.1f}",
            f"{each.z_without:z.1f}",
        ]
        for each in shares
    ]
    return ["event", "species", "sample", "share", "95% interval", "z against the others", "z without it"], rows


def _share(count: float, whole: float) -> str:
    return f"{count:,.0f} ({100 * count / whole:.1f}%)" if whole else ""


def concordance_table(network: Network, branches: Sequence[Concordance]) -> Table:
    tree, has_parts = major_tree(network), any(each.part for each in branches)

    def row(each: Concordance) -> list[str]:
        clade, *others = (members(tree, tree.cluster_of(own)) for own in (each.clade, *each.alternatives))
        rivals = (cell for name, count in zip(others, each.discordant) for cell in (name, _share(count, each.decisive)))
        own = [clade, *[each.part or "all"] * has_parts, f"{each.decisive:,.0f}"]
        return [*own, _share(each.concordant, each.decisive), *rivals]

    heading = ["clade", *["part"] * has_parts, "decisive loci", "concordant (gCF)", "or", "gDF1", "or", "gDF2"]
    return heading, list(map(row, branches))


def trio_table(trios: Sequence[Trio]) -> Table:
    rows = [
        [each.part or "all", f"{each.groups[one]} with {each.groups[other]}", _share(count, sum(each.loci))]
        for each in trios
        for (one, other), count in zip(((0, 1), (0, 2), (1, 2)), each.loci)
    ]
    return ["part", "topology", "loci"], rows


def jackknife_sentences(found: Jackknife) -> Iterator[str]:
    if not found.rows:
        yield "The network is a tree, so it has no event that could go."
    for tag in found.tags:
        own = [each for each in found.rows if each.reticulation == tag]
        verbs = {parts.GOES: "goes", parts.TURNS: "turns round", parts.UNTESTABLE: "cannot be tested"}
        clauses = [
            f"{verb} without {some(names)}"
            for outcome, verb in verbs.items()
            if (names := [each.name for each in own if each.outcome == outcome])
        ]
        stays = f"{tag} stays in {sum(each.outcome == parts.STAYS for each in own):,} of {len(own):,} runs"
        yield f"{stays}. It {listed(clauses, ';')}." if clauses else f"{stays}."


def _cell(row: LeftOut) -> str:
    numbers = [percent(row.gamma)] if row.gamma is not None else []
    numbers += [f"z = {row.asymmetry_z:z.1f}"] if row.asymmetry_z is not None else []
    return row.outcome + f" ({', '.join(numbers)})" * bool(numbers)


def jackknife_table(found: Jackknife) -> Table:
    tags, rows = found.tags, dict[tuple[str, str], dict[str, str]]()
    for each in found.rows:
        rows.setdefault((each.name, each.kind), {})[each.reticulation] = _cell(each)
    return ["left out", "of the", *tags], [[*part, *(cells[tag] for tag in tags)] for part, cells in rows.items()]
