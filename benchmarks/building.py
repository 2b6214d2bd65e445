"""What building the trees of a VCF costs, beside cyvcf2 and the tree program alone, and as the file grows."""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.chromosomes import vcf_lines
from benchmarks.hard_studies import network_of
from benchmarks.measure import NETSEARCH, Run, heading, measure, row
from benchmarks.sequences import OUTGROUP, Study
from benchmarks.workloads import SCRATCH
from netsearch.formats.reading import Reading
from netsearch.sequences.loci_of_vcf import VcfLoci
from netsearch.sequences.programs import PROGRAMS, command_for, fasta_of
from netsearch.sequences.tallies import Tallies
from netsearch.sequences.vcf_files import samples_in

_TAXA, _CHROMOSOMES, _LENGTH, _TIMES = 24, 40, 50_000, 10
_CYVCF2 = "import sys, cyvcf2\nfor each in cyvcf2.VCF(sys.argv[1]): each.genotype.array()"


def _written(data: Path) -> tuple[Path, Path]:
    """The larger file has the chromosomes of the smaller ten times over, under other names."""
    small, large, study = data / "building.vcf", data / "building10.vcf", Study(1, _TAXA, 0, 0, 0)
    if not large.exists():
        lines = list(vcf_lines(network_of(study, ()), _CHROMOSOMES, _LENGTH, study.seed))
        small.write_text("".join(lines))
        with large.open("w") as stream:
            stream.writelines([*lines[:2], *(f"copy{at}_{line}" for at in range(_TIMES) for line in lines[2:])])
    return small, large


def _program_alone(vcf: Path, folder: Path) -> float:
    """The seconds that it takes on the same windows, once their files are written."""
    options, samples = Reading(vcf), {each: each for each in samples_in([vcf])}
    program, commands = PROGRAMS[options.tree_program], []
    with (folder / "spool").open("w+b") as spool:
        for at, each in enumerate(Tallies().usable(VcfLoci([vcf], samples, options, spool))):
            (file := folder / f"{at}.fasta").write_bytes(fasta_of(each.letters))
            commands.append(command_for(program, each, file))
    started = time.monotonic()
    for each in commands:
        subprocess.run(each, capture_output=True, check=True)
    return time.monotonic() - started


def _built(vcf: Path, cores: int) -> Run:
    with tempfile.TemporaryDirectory() as out:
        return measure([*NETSEARCH, "build", vcf, "--outgroup", OUTGROUP, "-o", out, "-j", cores], cores)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=SCRATCH, help="a folder that keeps the files")
    data = parser.parse_args().data
    (windows := data / "windows").mkdir(parents=True, exist_ok=True)
    heading("records", "cyvcf2: s", "the tree program: s", "build: s", "ratio", "peak MB", "speed-up on two cores")
    for vcf in _written(data):
        read, trees = measure([sys.executable, "-c", _CYVCF2, vcf]).seconds, _program_alone(vcf, windows)
        one, two = (_built(vcf, cores) for cores in (1, 2))
        with vcf.open() as lines:
            records = sum(not each.startswith("#") for each in lines)
        row(records, read, trees, one.seconds, one.seconds / (read + trees), one.megabytes, one.seconds / two.seconds)


if __name__ == "__main__":
    main()
