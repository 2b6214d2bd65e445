"""The options that commands share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

import netsearch

if TYPE_CHECKING:
    from netsearch.loci import Loci
    from netsearch.network import Network


def option(*names: str, help: str, value: str | None = None, panel: str | None = None) -> Any:
    return typer.Option(*names, help=help, metavar=value or " ", rich_help_panel=panel, show_default=False)


def _reading(name: str, help: str, value: str | None = None) -> Any:
    return option(name, help=help, value=value, panel="Reading gene trees")


Criterion = Annotated[
    str, option("--criterion", value="ml|mp|mpl", help="Likelihood (the default), parsimony or pseudo-likelihood.")
]
NetworkFile = Annotated[
    str, option("--network", "-n", value="FILE", help="Extended Newick, another program's output, or a result folder.")
]
NetworkArgument = Annotated[
    str,
    typer.Argument(
        metavar="NETWORK", help="Extended Newick, another program's output, or a result folder.", show_default=False
    ),
]
NetworkOutgroup = Annotated[str | None, option("--outgroup", value="A[,B]", help="Root the network on these taxa.")]
Seed = Annotated[int | None, option("--seed", value="N", help="Random seed. Without it one is drawn and printed.")]
Json = Annotated[bool, option("--json", help="Print one JSON object.")]
Optimize = Annotated[bool, option("--optimize", help="Fit lengths and inheritance probabilities first.")]
MaxMemory = Annotated[
    str | None, option("--max-memory", value="SIZE", help="Such as 4G. Default: half of what the process may use.")
]
MaxLength = Annotated[
    float, option("--max-length", value="X", help="Longest fitted length, in coalescent units. Default: 10.")
]


@dataclass(frozen=True)
class GeneFiles:
    """The arguments of every command that reads gene trees."""

    files: Annotated[
        list[str],
        typer.Argument(
            metavar="GENES", help="Files or folders of gene trees, or - for standard input.", show_default=False
        ),
    ]
    species_map: Annotated[str | None, _reading("--map", "Which individuals belong to which species.", "FILE")] = None
    outgroup: Annotated[str | None, _reading("--outgroup", "Root the trees on these taxa.", "A[,B]")] = None
    rooted: Annotated[bool, _reading("--rooted", "Take the roots as written, even if the trees look unrooted.")] = False
    unrooted: Annotated[
        bool, _reading("--unrooted", "Sum over all rootings; with --outgroup, only where it is absent.")
    ] = False
    min_support: Annotated[float | None, _reading("--min-support", "Collapse edges with less support.", "X")] = None
    min_length: Annotated[float | None, _reading("--min-length", "Collapse shorter edges.", "X")] = None
    taxa: Annotated[str | None, _reading("--taxa", "Keep only these species or individuals.", "A,B,C")] = None
    locus_per_file: Annotated[
        bool, _reading("--locus-per-file", "Each file is a bootstrap or posterior sample of one locus.")
    ] = False
    burnin: Annotated[
        float, _reading("--burnin", "Share of each sample to drop from its start, such as 0.25.", "X")
    ] = 0.0
    encoding: Annotated[
        str | None, _reading("--encoding", "Code page of files that are not Unicode, such as cp1251.", "NAME")
    ] = None

    def loci(self) -> "Loci":
        return netsearch.read_gene_trees(**asdict(self))

    def networks(self, file: str, loci: "Loci") -> "list[Network]":
        """The outgroup roots a semi-directed network too; an individual stands for its species."""
        from netsearch.api.reading import name_list
        from netsearch.formats.networks import load_networks

        species = {name: loci.species[index] for name, index in zip(loci.individuals, loci.species_of)}
        outgroup = dict.fromkeys(species.get(name, name) for name in name_list(self.outgroup))
        return load_networks(file, [name for name in outgroup if name in loci.species], self.encoding, needs_root=True)

    def network(self, file: str, loci: "Loci") -> "Network":
        from netsearch.api.reading import first_of

        return first_of(self.networks(file, loci), file)


def reads_genes(command: Callable[..., None]) -> Callable[..., None]:
    """Put the fields of GeneFiles on the command line, in the place of a command's first parameter."""
    shared, own = inspect.signature(GeneFiles).parameters, list(inspect.signature(command).parameters.values())[1:]

    @functools.wraps(command)
    def with_genes(**values: Any) -> None:
        command(GeneFiles(**{name: values.pop(name) for name in shared}), **values)

    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in (*own, *shared.values())]
    with_genes.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_genes.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_genes
