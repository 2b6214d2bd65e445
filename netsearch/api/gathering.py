"""From what a user has to loci: gene trees, alignments, a VCF or a result's folder, with any sample sheet."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from netsearch.api.workplace import Workplace
from netsearch.basics import messages
from netsearch.basics.messages import Remark
from netsearch.basics.options import declared
from netsearch.basics.phrases import some
from netsearch.errors import InputError
from netsearch.formats.alignments import kind_of_sequences, variant_files
from netsearch.formats.built_trees import Origin, origin_of
from netsearch.formats.files import Inputs
from netsearch.formats.gene_trees import loci_in
from netsearch.formats.reading import FROM_SEQUENCES, Reading
from netsearch.formats.sample_sheet import Sheet, sheet_of
from netsearch.formats.text import Source
from netsearch.loci import Loci


def _with_defaults(options: Reading, defaults: dict[str, Any]) -> Reading:
    """What the user gave stands."""
    if options.rooted or (options.unrooted and not options.outgroup):
        defaults = defaults | {"outgroup": None}
    return replace(options, **{name: own for name, own in defaults.items() if own and not getattr(options, name)})


def _require_use(options: Reading, kind: str) -> None:
    """Of the options for sequences, for "vcf", "alignments" or "trees"."""
    unusable = {"vcf": ["charsets"], "alignments": ["window_snps", "bed"]}
    for each in declared(options):
        is_given = each.option.panel == FROM_SEQUENCES and getattr(options, each.name) != each.default
        if is_given and each.name in unusable.get(kind, [each.name]):
            raise InputError(f"{each.flags[0]} does not apply to {'a VCF' if kind == 'vcf' else kind}. Drop it.")


def _sources(options: Reading, inputs: Inputs, work: Workplace | None, needs_roots: bool) -> tuple[list[Source], bool]:
    """The texts of the trees, and whether they came from a VCF."""
    paths = [options.files] if isinstance(options.files, str | os.PathLike) else list(options.files)
    variants = variant_files(paths)
    sources = [] if variants else inputs.sources(paths)
    if not variants and not kind_of_sequences(sources[0].text):
        _require_use(options, "trees")
        return sources, False
    from netsearch.api.building import table_of

    _require_use(options, "vcf" if variants else "alignments")
    if needs_roots and not (options.outgroup or options.unrooted or options.rooted or options.paralogs):
        raise InputError(
            "Trees from sequences have no root. Name an outgroup with --outgroup. With none, use --criterion quartet, "
            "which needs no root, or sum over all rootings with --unrooted."
        )
    said = [*inputs.remarks, *(each.remark for each in sources if each.remark)]
    inputs.remarks.clear()
    given: list[Path] | list[Source] = variants or sources
    return [table_of(given, options, work or Workplace(), said)], bool(variants)


def _with_origin(loci: Loci, origin: Origin) -> Loci:
    from netsearch.parts.strays import stray_samples

    strays: list[Remark] = [
        messages.STRAY_SAMPLE(sample=sample, species=species, nearest=nearest)
        for sample, species, nearest in stray_samples(loci)
    ]
    return replace(
        loci,
        remarks=(*loci.remarks[:2], *origin.remarks, *strays, *loci.remarks[2:]),
        checksums=origin.inputs | loci.checksums,
        composition={name: own.departure for name, own in origin.samples.items()},
    )


def gathered(options: Reading, needs_roots: bool | None = True, work: Workplace | None = None) -> Loci:
    """If `needs_roots` is None the trees are rooted only on an outgroup."""
    sheet: Sheet = sheet_of(options)
    options = _with_defaults(options, {"outgroup": sheet.outgroup})
    inputs = Inputs(options.encoding, options.locus_per_file, [], options.locus_per_tree)
    sources, is_vcf = _sources(options, inputs, work, bool(needs_roots))
    origin = None if sources[1:] else origin_of(sources[0])
    options = _with_defaults(options, origin.reading if origin else {})

    def read(ploidies: Mapping[str, int]) -> Loci:
        own, fresh = _with_defaults(options, {"polyploids": ploidies}), replace(inputs, remarks=[*inputs.remarks])
        return loci_in(sources, fresh, own, bool(own.outgroup) if needs_roots is None else needs_roots)

    loci = read(ploidies := {} if is_vcf or options.polyploids else sheet.ploidies)
    if lone := [
        name for name in ploidies if name in loci.species and loci.species_of.count(loci.species.index(name)) < 2
    ]:
        loci = read({name: each for name, each in ploidies.items() if name not in lone})
        loci = replace(loci, remarks=(*loci.remarks, messages.POLYPLOIDS_WITH_ONE_COPY(species=some(lone))))
    loci = replace(loci, display_names=dict(sheet.display_names))
    return _with_origin(loci, origin) if origin else loci
