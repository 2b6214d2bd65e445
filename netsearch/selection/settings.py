"""What the user asked of an inference, apart from its data."""

from dataclasses import dataclass

from netsearch.evidence.verdicts import threshold_for
from netsearch.selection.rules import RULES, Rule

Pairs = tuple[tuple[tuple[str, ...], tuple[str, ...]], ...]


@dataclass(frozen=True)
class Settings:
    """`limit` is the most reticulations, if the user gave one. The rule's threshold allows for all the `species`."""

    choose: str
    seed: int
    species: int
    limit: int | None = None
    folds: int = 5
    top: int = 1
    bootstrap: int = 0
    holds_out: bool = True  # if the rule does
    mixed: Pairs = ()  # the ends of the mixed samples whose loci were left out

    @property
    def rule(self) -> Rule:
        rule = RULES[self.choose]
        return rule._replace(holds_out=rule.holds_out and self.holds_out)

    @property
    def threshold(self) -> float:
        """The z that the rule asks for."""
        return threshold_for(self.species, self.rule.is_alone)
