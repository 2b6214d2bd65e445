"""The table of the trees that netsearch built. Its first line keeps what only the sequences could tell."""

import json
from collections.abc import Iterable
from typing import Any, NamedTuple

from netsearch.basics.messages import Kind, Remark
from netsearch.errors import InputError
from netsearch.formats.spreadsheets import Numeral, tsv_text
from netsearch.formats.text import Source

TREES, SAMPLES = "trees.tsv", "samples.tsv"
MARK, _FORMAT = "# netsearch trees ", 1


class BuiltTree(NamedTuple):
    name: str
    place: tuple[str, int, int] | None
    sites: int
    newick: str


class SampleFacts(NamedTuple):
    """The shares of its sites that are `missing` and `heterozygous`, and each letter's `departure` from the mean."""

    missing: float
    heterozygous: float
    composition_z: float
    departure: tuple[float, ...]

    @property
    def shift(self) -> float:
        """The share of its sites that would have to change for it to be like the others."""
        return sum(map(abs, self.departure)) / 2


class Origin(NamedTuple):
    """The `fingerprint` is of the `inputs` and the options that shaped the trees. `reading` has options for them."""

    fingerprint: str
    inputs: dict[str, str]
    reading: dict[str, Any]
    samples: dict[str, SampleFacts]
    remarks: list[Remark]


def table_text(trees: list[BuiltTree], origin: Origin) -> str:
    remarks = [(each.text, each.kind.name, each.is_warning) for each in origin.remarks]
    is_named = trees[0].name != str(trees[0].place)
    heading = [*["locus"] * is_named, *["chromosome", "start", "end"] * bool(trees[0].place), "sites", "tree"]
    rows = ([*[each.name] * is_named, *(each.place or ()), each.sites, each.newick] for each in trees)
    return (
        f"{MARK}{json.dumps({'format': _FORMAT} | origin._asdict() | {'remarks': remarks})}\n{tsv_text(heading, rows)}"
    )


def origin_of(source: Source) -> Origin | None:
    if not source.text.startswith(MARK):
        return None
    try:
        plain = json.JSONDecoder().raw_decode(source.text, len(MARK))[0]
        if (number := plain.pop("format")) > _FORMAT:
            raise InputError(f"{source.name} has format {number}, from a later netsearch. Upgrade netsearch.")
        found = Origin(**plain)
        samples = {name: SampleFacts(own[0], own[1], own[2], tuple(own[3])) for name, own in found.samples.items()}
        return found._replace(
            samples=samples, remarks=[Remark(text, Kind[kind], warns) for text, kind, warns in plain["remarks"]]
        )
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, IndexError, AttributeError):
        raise source.error(
            0, "this line, on how the trees were built, is damaged. Build them again, or delete it."
        ) from None


def samples_text(samples: Iterable[tuple[str, SampleFacts]]) -> str:
    """For DNA the shift has the sign of the change in G and C."""

    def cells(own: SampleFacts) -> list[str]:
        shift = own.departure[1] + own.departure[2] if len(own.departure) == 4 else own.shift
        return [
            Numeral(f"{each:z.2f}")
            for each in (100 * own.missing, 100 * own.heterozygous, 100 * shift, own.composition_z)
        ]

    heading = ["sample", "missing_percent", "heterozygous_percent", "composition_shift_percent", "composition_z"]
    return tsv_text(heading, ([name, *cells(own)] for name, own in samples))
