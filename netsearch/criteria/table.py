"""The criteria by name. The command line reads this table for its help, so a criterion is imported at first use."""

from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from netsearch.errors import InputError

if TYPE_CHECKING:
    from netsearch.criteria.base import Criterion
    from netsearch.criteria.noisy_likelihood import NoisyLikelihood


class Row(NamedTuple):
    """`source` is the module and the class. `noisy_source` is that of a version that allows for gene tree error."""

    title: str
    source: str
    aliases: tuple[str, ...] = ()
    noisy_source: str | None = None


CRITERIA = {
    "ml": Row("likelihood", "likelihood.Likelihood", noisy_source="noisy_likelihood.NoisyLikelihood"),
    "mp": Row("parsimony", "parsimony.Parsimony", ("parsimony",)),
    "mpl": Row("pseudo-likelihood", "pseudo_likelihood.PseudoLikelihood"),
    "quartet": Row(
        "pseudo-likelihood of unrooted quartets, as in SNaQ", "quartet.QuartetLikelihood", ("quartets", "snaq")
    ),
}
DEFAULT_CRITERION = "ml"
CHOICES = ", ".join(f"{name} ({row.title})" for name, row in CRITERIA.items())


def criterion_name(given: str) -> str:
    for name, row in CRITERIA.items():
        if given.lower() in (name, *row.aliases):
            return name
    raise InputError(f"There is no criterion {given}. Choose from {CHOICES}.")


def _load(source: str) -> Any:
    module, name = source.split(".")
    return getattr(import_module(f"netsearch.criteria.{module}"), name)


def criterion_class(name: str) -> "type[Criterion]":
    return _load(CRITERIA[criterion_name(name)].source)


def noisy_class(name: str) -> "type[NoisyLikelihood] | None":
    source = CRITERIA[name].noisy_source
    return _load(source) if source else None
