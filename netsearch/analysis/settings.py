"""What the user asked of an inference, apart from its data."""

from dataclasses import dataclass

from netsearch.assess.rules import RULES, Rule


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

    @property
    def rule(self) -> Rule:
        return RULES[self.choose]
