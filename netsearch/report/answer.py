"""The three sentences with which the report opens: what was found, where, and how sure it is."""

from netsearch.assess.rell import REJECTED
from netsearch.assess.verdicts import TOO_WEAK
from netsearch.basics.phrases import counted, listed
from netsearch.criteria.table import criterion_class
from netsearch.graph.naming import minor_edges
from netsearch.graph.wording import lineage, source
from netsearch.loci import Loci
from netsearch.report.results import Inference, Reticulation
from netsearch.report.rivals import other_networks
from netsearch.report.words import FIRM_SUPPORT, chosen_row, percent, worst_species

_TOLD = 2  # reticulations; the page has the others just below


def data_phrase(loci: Loci) -> str:
    what = (
        "a table of concordance factors" if loci.table else f"the gene trees of {counted(len(loci), 'locus', 'loci')}"
    )
    return f"{what} for {len(loci.species):,} species"


def _finding(result: Inference, loci: Loci) -> str:
    network = result.best.network
    shape = f"a network with {counted(network.reticulations, 'reticulation')}" if network.reticulations else "a tree"
    return f"The best account of {data_phrase(loci)} is {shape}{', whose root is not known' * (not network.is_rooted)}."


def _flow(result: Inference, event: Reticulation) -> str:
    network, is_share = result.best.network, criterion_class(result.criterion).fits_parameters
    what = f"{percent(event.gamma)} of its genome" if is_share and event.gamma is not None else "genes"
    origin = source(network, minor_edges(network)[event.name])
    return f"in {event.name}, {lineage(network, network.cluster_of(event.recipient))} received {what} from {origin}"


def _artefacts(result: Inference) -> list[str]:
    return [str(each.reticulation.verdict) for each in result.refused if each._is_artefact]


def _events(result: Inference) -> str:
    if not result.reticulations:
        if not result.finished:
            return "No reticulation had been accepted when the search was stopped."
        if len(result.by_reticulations) == 1:
            return "No gene flow was looked for, since the search was limited to trees."
        if result.fit and result.fit.p_value <= REJECTED and not _artefacts(result):
            return f"No reticulation could be accepted, but a tree does not fit {worst_species(result.fit)}."
        if _artefacts(result):
            return (
                "No reticulation could be accepted, since the signals that were found may be errors in the gene trees."
            )
        return "No gene flow is supported, though gene flow that is weak, or between sisters, would not show."
    events = sorted(result.reticulations, key=lambda event: -(event.loss_if_removed or 0))
    text = listed([_flow(result, event) for event in events[:_TOLD]], ";")
    return f"The two that matter most are these: {text}." if events[_TOLD:] else f"{text[0].upper()}{text[1:]}."


def _verdicts(result: Inference) -> str:
    doubted = [event.name for event in result.reticulations if event.verdict != "confirmed"]
    names = listed(doubted or [event.name for event in result.reticulations])
    return f"a test that does not rest on the model {'does not confirm' if doubted else 'confirms'} {names}"


def _doubts(result: Inference) -> list[str]:
    clauses = [_verdicts(result)] if result.reticulations else []
    if artefacts := _artefacts(result):
        clauses.append(
            f"{counted(len(artefacts), 'signal')} had to be set aside ({', '.join(dict.fromkeys(artefacts))})"
        )
    if not result.support:
        reason = "a table cannot" if result.from_table else "the search did not get far enough to"
        clauses.append(f"{reason} show which other networks would do as well")
    elif result.support.networks[1:]:
        weak = sum(value < FIRM_SUPPORT for value in result.support.clades.values())
        branches = f", which leaves {counted(weak, 'branch', 'branches')} of the tree in doubt" * bool(weak)
        clauses.append(f"{other_networks(result.support)} cannot be rejected{branches}")
        if ties := sum(each.tied for each in result.support.networks):
            clauses.append(f"{ties:,} of those {'fits' if ties == 1 else 'fit'} exactly as well")
    else:
        clauses.append("every rival that the search met can be rejected")
    if result.fit and result.fit.p_value <= REJECTED:
        clauses.append(f"the network leaves part of the data unexplained, most of all for {worst_species(result.fit)}")
    is_past = any(each.verdict == TOO_WEAK for each in result.weakest[-1:])
    if chosen_row(result) == len(result.by_reticulations) - 1 > 0 and not is_past:
        clauses.append("more reticulations were not tried")
    return clauses


def answer(result: Inference, loci: Loci) -> list[str]:
    return [_finding(result, loci), _events(result), f"As to how sure this is: {listed(_doubts(result), ';')}."]
