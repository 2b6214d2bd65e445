"""Building a tree for each locus of some alignments or of a VCF."""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from netsearch.basics import messages
from netsearch.basics.fingerprints import checksum
from netsearch.basics.messages import Remark
from netsearch.basics.phrases import counted, listed
from netsearch.errors import InputError
from netsearch.formats.built_trees import BuiltTree, SampleFacts
from netsearch.formats.reading import Reading
from netsearch.formats.text import Source
from netsearch.sequences.alignment import Alignment, Place
from netsearch.sequences.journal import Journal
from netsearch.sequences.programs import Program, version_of
from netsearch.sequences.tallies import Tallies


class Built(NamedTuple):
    trees: list[BuiltTree]
    samples: dict[str, SampleFacts]
    remarks: list[Remark]


class Builder(NamedTuple):
    """`run` gives the places and the trees of some alignments, in any order. `tell` hears how many are done.

    `jobs` are the cores of this machine that may read.
    """

    program: Program
    run: Callable[[Iterator[Alignment]], Iterable[tuple[int, str]]]
    journal: Journal
    tell: Callable[[int], None]
    jobs: int

    def _trees(self, loci: Iterator[Alignment], reader: str, remarks: list[Remark]) -> list[BuiltTree]:
        title, models = f"{self.program.title} {version_of(self.program)}", set[str]()
        met, wanted = list[tuple[str, Place | None, int, str]](), list[str]()

        def not_yet_built() -> Iterator[Alignment]:
            for each in loci:
                key = checksum(title, repr((each.names, each.span)), each.letters.tobytes())
                met.append((each.name, each.place, each.sites, key))
                models.add(self.program.model(each).name)
                if key not in self.journal.trees:
                    wanted.append(key)
                    yield each

        for done, (at, tree) in enumerate(self.run(not_yet_built()), 1):
            self.journal.add(wanted[at], tree)
            self.tell(len(met) - len(wanted) + done)
        model = listed(sorted(models)) if models else ""
        count, citation = counted(len(met), "gene tree"), self.program.citation
        remarks.append(messages.TREES_BUILT(reader=reader, count=count, program=title, citation=citation, model=model))
        return [BuiltTree(name, place, sites, self.journal.trees[key]) for name, place, sites, key in met]

    def of_alignments(self, sources: list[Source], options: Reading, check: Callable[[list[str]], object]) -> Built:
        """`check` gets the samples' names before any tree is built."""
        from netsearch.sequences.loci_of_files import loci_of_files

        remarks, tallies = list[Remark](), Tallies()
        loci, ambiguous = loci_of_files(sources, options, remarks)
        check(sorted({name for each in loci for name in each.names}))
        trees = self._trees(tallies.usable(loci), f"Biopython {version('biopython')} (Cock et al. 2009)", remarks)
        if len(trees) < 2:
            raise InputError(
                f"{sources[0].name}: {len(trees)} of {counted(len(loci), 'alignment')} can give a tree. One needs four "
                "sequences, and a site at which two differ from two others. Give longer loci, or more taxa."
            )
        facts = {
            name: tallies.facts(name, None, ambiguous[name] / max(ambiguous[name] + tallies.known[name], 1))
            for name in sorted(tallies.known)
        }
        return Built(trees, facts, [*remarks, *tallies.remarks(facts)])

    def of_vcf(self, paths: Sequence[Path], species_of: dict[str, str], options: Reading) -> Built:
        from netsearch.sequences.loci_of_vcf import VcfLoci

        remarks, tallies = list[Remark](), Tallies()
        with tempfile.TemporaryFile() as spool:
            loci = VcfLoci(paths, species_of, options, spool, self.jobs)
            reader = f"cyvcf2 {version('cyvcf2')} (Pedersen and Quinlan 2017)"
            trees = self._trees(tallies.usable(loci), reader, remarks)
        if len(trees) < 2:
            raise InputError(
                f"{paths[0]}: its {counted(loci.snps, 'SNP')} on {counted(len(loci.chromosomes), 'chromosome')} give "
                f"{counted(len(trees), 'tree')}, in {loci.cutting.words}. Give more SNPs, or other windows with "
                "--window-snps or --window-bases."
            )
        facts = {
            name: tallies.facts(name, missing / loci.snps, mixed / max(loci.snps - missing, 1))
            for name, missing, mixed in zip(loci.samples, loci.missing, loci.heterozygous)
        }
        return Built(trees, facts, [*loci.remarks(), *remarks, *tallies.remarks(facts)])
