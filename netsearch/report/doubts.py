"""Each verdict in words, and for a reticulation that was set aside, why and what would settle it."""

from netsearch.basics.phrases import counted, listed, some
from netsearch.results import statistics
from netsearch.results.statistics import Judgement

VERDICTS = {
    statistics.CONFIRMED: "It is backed by the asymmetry of quartets, which does not rest on the model",
    statistics.MODEL_ONLY: "It rests on the model alone: the asymmetry of quartets does not show it",
    statistics.REQUIRED: "It is there only because it was required: on its own evidence it would be set aside",
    statistics.OUTGROUP: "It cannot be told from a remote outgroup that joins the gene trees in the wrong place",
    statistics.LONG_BRANCHES: "It cannot be told from long branches that attract each other",
    statistics.COMPOSITION: "It cannot be told from a convergence in base composition",
    statistics.MIXED_SAMPLE: "It is more likely a mixed sample, since two tips are all but identical in its loci",
}
_REFUSALS = {
    statistics.VANISHED: "One of its reticulations carries nothing.",
    statistics.FORBIDDEN: "It breaks your constraints.",
    statistics.TOO_COSTLY: "It is too costly to fit in full.",
    statistics.UNJUDGED: "The search was stopped before it was judged.",
    statistics.LITTLE_GAIN: "Its further reticulation gains no more than the rule asks.",
    statistics.HELD_OUT: "One more reticulation does not gain on loci that were held out.",
    statistics.OTHER_COURSE: "It scores nearly alike, and the branch lengths speak against its direction.",
    statistics.WIDER_DATA: "It is not clearly better in this region, and the species outside it favour the answer.",
    statistics.TOO_WEAK: "The quartets do not show it, or it gains no more than chance and error could.",
}


def inadmissible_reason(verdict: str, name: str | None) -> str:
    """`name` is that of the reticulation which failed, if one did."""
    return f"{name}: " * bool(name) + (_REFUSALS.get(verdict) or f"{VERDICTS[verdict]}.")


def _too_weak(judgement: Judgement, threshold: float) -> str:
    z, gain = judgement.of_weaker.overall.z, judgement.gain
    is_shown = z >= threshold
    text = f"The quartets {'barely' if is_shown else 'do not'} show it: z is {z:z.1f}, and needs {threshold:.1f}."
    if gain:
        causes, needed = "chance" if is_shown else "chance and error", gain.needed_with(z, threshold)
        text += f" It gains {gain.log_units:z.1f} log units, where {causes} can gain {needed:.1f}."
    return f"{text} More loci, or longer ones, would settle it."


def refusal_reason(judgement: Judgement, threshold: float) -> str:
    if judgement.verdict == statistics.TOO_WEAK:
        return _too_weak(judgement, threshold)
    heard = judgement.of_minor
    signal = f"Its z is {heard.overall.z:z.1f}" if heard.overall.z >= threshold else "It gains more than chance would"
    if judgement.verdict == statistics.MIXED_SAMPLE and heard.twins:
        return (
            f"{signal}, but most of that comes from {counted(len(heard.twins.loci), 'locus', 'loci')} in which "
            f"{listed(heard.twins.individuals)} are all but identical: {some(heard.twins.loci)}. Check the reads of "
            "those loci, or sequence another individual. If they are sound, this is very recent gene flow."
        )
    if judgement.verdict == statistics.COMPOSITION:
        return (
            f"{signal}, but these lineages have drifted towards the same bases, which could give "
            f"{heard.by_composition:.0%} of it. Slower loci, or purines and pyrimidines alone, would settle it."
        )
    ratio = "" if heard.ratio is None else f" Its loci put recipient and donor {heard.ratio:.2f} times as far apart."
    if judgement.verdict == statistics.OUTGROUP:
        without = "but every quartet that tells of it has the outgroup"
        if heard.ingroup:
            without = f"but without the outgroup z is {heard.ingroup.z:z.1f}"
        return (
            f"{signal}, {without}. The outgroup is {heard.remoteness:.2g} substitutions a site "
            f"away, so it may just join the gene trees in the wrong place.{ratio} A nearer outgroup would settle it."
        )
    unequal = " and differ in rate" * (heard.overall.by_rates > 0)
    return (
        f"{signal}, but the branches are {heard.span:.2g} substitutions a site apart{unequal}, so the long ones may "
        f"just attract each other.{ratio} "
        "Slower loci, a richer model, or more species on those branches would settle it."
    )
