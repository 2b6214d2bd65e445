"""The rules for choosing the number of reticulations, by name."""

from typing import NamedTuple


class Rule(NamedTuple):
    """`penalty` is the information criterion that a larger network must lower, which takes a true likelihood.

    A rule that has none, needs no evidence and holds no loci out takes the best score.
    """

    title: str
    full_title: str
    penalty: str | None = None
    needs_evidence: bool = False
    holds_out: bool = False

    @property
    def is_alone(self) -> bool:
        """Whether the evidence decides, with no score or held-out loci to agree with it."""
        return self.needs_evidence and not (self.penalty or self.holds_out)

    @property
    def can_refuse(self) -> bool:
        return bool(self.penalty or self.needs_evidence or self.holds_out)


_UNEXPLAINED = "not to be explained by the outgroup's place, long branches or a mixed sample"
RULES = {
    "evidence": Rule(
        "the evidence for each",
        "the best likelihood among the networks whose reticulations each gained more than chance could, and showed in "
        f"the asymmetry of quartets or gained more than gene tree error could too, and were {_UNEXPLAINED}",
        "aic",
        needs_evidence=True,
    ),
    "bic": Rule("BIC", "the Bayesian information criterion", "bic"),
    "aic": Rule("AIC", "the Akaike information criterion", "aic"),
    "cv": Rule("cross-validation", "cross-validation over loci", holds_out=True),
    "confirmed": Rule(
        "cross-validation and quartet asymmetry",
        "cross-validation over loci, every reticulation also having to show in the asymmetry of quartets, and "
        + _UNEXPLAINED,
        needs_evidence=True,
        holds_out=True,
    ),
    "asymmetry": Rule(
        "quartet asymmetry",
        "the asymmetry of quartets, in which every reticulation had to show more clearly than a search finds by chance",
        needs_evidence=True,
    ),
    "score": Rule("the best score", "the best score"),
}
RULE_FOR_TABLES = "asymmetry"
