"""The few sentences with which the report opens: what was found, where, and how sure it is."""

from netsearch.basics.phrases import counted, listed, some
from netsearch.loci import Loci
from netsearch.report.events import claim, likely_placements
from netsearch.report.words import chosen_row, worst_species
from netsearch.results.events import FIRM_SUPPORT
from netsearch.results.inference import Inference, is_misfit
from netsearch.results.statistics import TOO_WEAK
from netsearch.results.support import REJECTED

_TOLD = 2  # reticulations; the page has the others just below


def data_phrase(loci: Loci) -> str:
    what = (
        "a table of concordance factors" if loci.table else f"the gene trees of {counted(len(loci), 'locus', 'loci')}"
    )
    return f"{what} for {len(set(loci.whole_species)):,} species"


def _finding(result: Inference, loci: Loci, polyploidies: int) -> str:
    network = result.best.network
    shape = f"a network with {counted(network.reticulations, 'reticulation')}" if network.reticulations else "a tree"
    if polyploidies:
        flow = f"{counted(network.reticulations, 'reticulation')} of" if network.reticulations else "no"
        shape = f"a network with {counted(polyploidies, 'polyploidy', 'polyploidies')} and {flow} gene flow"
    return f"The best account of {data_phrase(loci)} is {shape}{', whose root is not known' * (not network.is_rooted)}."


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
    told = [f"{each.grade} is that {claim(result, each)}" for each in result.events[:_TOLD]]
    text = (
        listed(told, ";")
        + f". There {'is one' if len(result.events) == _TOLD + 1 else f'are {len(result.events) - _TOLD}'} more below"
        * bool(result.events[_TOLD:])
    )
    return f"{text[0].upper()}{text[1:]}."


def _doubts(result: Inference) -> list[str]:
    open_ = [each.reticulation for each in result.events if likely_placements(each)[1:]]
    clauses = [f"the place of {listed(open_)} is not settled"] if open_ else []
    if misfit := [each.reticulation for each in result.events if is_misfit(result, each)]:
        clauses.append(f"the test of fit rejects the network around {listed(misfit)}, which leaves the direction open")
    for is_left_out, outcome in ((True, "the answer is without"), (False, "the data are not alike in")):
        if names := [name for each in result.disagreements if each.left_out == is_left_out for name in each.names]:
            clauses.append(f"{outcome} {some(names)}" + ", which went another way" * is_left_out)
    if artefacts := _artefacts(result):
        clauses.append(
            f"{counted(len(artefacts), 'signal')} had to be set aside ({', '.join(dict.fromkeys(artefacts))})"
        )
    if not result.support:
        reason = "a table cannot" if result.from_table else "the search did not get far enough to"
        clauses.append(f"{reason} show which other networks would do as well")
    elif weak := sum(value < FIRM_SUPPORT for value in result.support.clades.values()):
        clauses.append(f"{counted(weak, 'branch', 'branches')} of the tree {'is' if weak == 1 else 'are'} in doubt")
    else:
        clauses.append("every branch of the tree is firm")
    if result.fit and result.fit.p_value <= REJECTED:
        clauses.append(f"the network leaves part of the data unexplained, most of all for {worst_species(result.fit)}")
    is_past = any(each.verdict == TOO_WEAK for each in result.weakest[-1:])
    if chosen_row(result) == len(result.by_reticulations) - 1 > 0 and not is_past:
        clauses.append("more reticulations were not tried")
    return clauses


def answer(result: Inference, loci: Loci, polyploidies: int = 0) -> list[str]:
    return [
        _finding(result, loci, polyploidies),
        _events(result),
        f"As to how sure this is: {listed(_doubts(result), ';')}.",
    ]
