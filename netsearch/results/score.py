"""One network's score."""

from dataclasses import dataclass, field
from typing import Any

from netsearch.network import Network
from netsearch.results.questions import Hypothesis


@dataclass(frozen=True)
class Score:
    """One network's score. Each of `per_locus` is too low by at most `bound`, or None for a locus left out.

    `tree_error` has the fitted rates of error, if any. `score_as_true` takes the gene trees as true.
    Where several networks were scored, `difference`, `standard_error` and `p_value` compare this one with the best.
    A score that was out of reach is an estimate, which may be off by about `estimate_error`.
    `evidence` has a test of each reticulation, if `score` made any.
    """

    network: Network
    score: float
    parameters: int
    bic: float | None = None
    aic: float | None = None
    bound: float = 0.0
    per_locus: tuple[float | None, ...] = field(default=(), repr=False)
    score_as_true: float | None = None
    tree_error: dict[str, Any] | None = field(default=None, hash=False)
    difference: float | None = None
    standard_error: float | None = None
    p_value: float | None = None
    snaq_score: float | None = None
    estimate_error: float | None = None
    evidence: tuple[Hypothesis, ...] = field(default=(), repr=False, hash=False)

    @property
    def reticulations(self) -> int:
        return self.network.reticulations

    def to_dict(self) -> dict[str, Any]:
        entry = {"reticulations": self.network.reticulations, "network": str(self.network), "score": self.score}
        entry |= {"parameters": self.parameters, "bic": self.bic, "aic": self.aic, "bound": self.bound}
        entry |= {
            "score_as_true": self.score_as_true,
            "tree_error": self.tree_error,
            "estimate_error": self.estimate_error,
        }
        if self.snaq_score is not None:
            entry["snaq_score"] = self.snaq_score
        if self.p_value is not None:
            entry |= {"difference": self.difference, "standard_error": self.standard_error, "p_value": self.p_value}
        if self.evidence:
            entry["evidence"] = [each.to_dict() for each in self.evidence]
        return entry | ({"per_locus": list(self.per_locus)} if self.per_locus else {})
