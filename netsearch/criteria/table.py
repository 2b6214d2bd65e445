"""The criteria by name. The command line reads this table for its help, so a criterion is imported at first use."""

from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from netsearch.errors import InputError

if TYPE_CHECKING:
    from netsearch.criteria.base import Criterion


class Row(NamedTuple):
    title: str
    module: str
    class_name: str
    aliases: tuple[str, ...] = ()


CRITERIA = {
    "ml": Row("likelihood", "likelihood", "Likelihood"),
    "mp": Row("parsimony", "parsimony", "Parsimony", ("parsimony",)),
    "mpl": Row("pseudo-likelihood", "pseudo_likelihood", "PseudoLikelihood"),
}
DEFAULT_CRITERION = "ml"
CHOICES = ", ".join(f"{name} ({row.title})" for name, row in CRITERIA.items())


def criterion_name(given: str) -> str:
    for name, row in CRITERIA.items():
        if given.lower() in (name, *row.aliases):
            return name
    raise InputError(f"There is no criterion {given}. Choose from {CHOICES}.")


def criterion_class(name: str) -> "type[Criterion]":
    row = CRITERIA[criterion_name(name)]
    return getattr(import_module(f"netsearch.criteria.{row.module}"), row.class_name)
