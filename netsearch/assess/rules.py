"""The rules for choosing the number of reticulations, by name."""

from typing import NamedTuple


class Rule(NamedTuple):
    """A rule that needs nothing, and holds no loci out, takes the best score."""

    title: str
    full_title: str
    needs_likelihood: bool = False
    needs_evidence: bool = False
    holds_out: bool = False

    @property
    def allows_for_search(self) -> bool:
        """Whether something other than the asymmetry guards against the best of many chance gains."""
        return self.needs_likelihood or self.holds_out


RULES = {
    "evidence": Rule(
        "BIC and quartet asymmetry",
        "the Bayesian information criterion, every reticulation also having to show in the asymmetry of quartets or to "
        "gain more than gene tree error could",
        needs_likelihood=True,
        needs_evidence=True,
    ),
    "bic": Rule("BIC", "the Bayesian information criterion", needs_likelihood=True),
    "aic": Rule("AIC", "the Akaike information criterion", needs_likelihood=True),
    "cv": Rule("cross-validation", "cross-validation over loci", holds_out=True),
    "confirmed": Rule(
        "cross-validation and quartet asymmetry",
        "cross-validation over loci, every reticulation also having to show in the asymmetry of quartets",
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
