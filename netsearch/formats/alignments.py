"""Telling sequence data, which are often given by mistake, from trees."""

import re

from netsearch.errors import InputError
from netsearch.formats.text import Source

_HEAD = 20_000  # characters that are looked at
_STARTS = {
    "FASTA": r"(?:[;#].*\n\s*)*>.*\n\s*[A-Za-z*?.~ -]{2,}$",
    "PHYLIP": r"\d+[ \t]+\d+[ \tA-Za-z]*\n\s*[^\s(][^(\n]*\s*?[A-Za-z?.-]{2,}[ \t]*$",
    "Clustal": r"(?:CLUSTAL|MUSCLE|PROBCONS|Kalign)\b",
    "Stockholm": r"# STOCKHOLM",
    "MEGA": r"(?i:#mega)\b",
    "MSF": r"(?:PileUp|!!\w\w_MULTIPLE_ALIGNMENT|.*\bMSF: *\d)",
    "MAF": r"(?:##maf|(?:#.*\n)*a\b.*\ns \S+ +\d+ +\d+ [+-])",
    "VCF": r"##fileformat=VCF",
    "FASTQ": r"@.*\n[A-Za-z.-]+\n\+",
    "GenBank": r"LOCUS +\S+ +\d+ (?:bp|aa)",
    "EMBL": r"ID   \S+;.*BP\.",
    "plain": r"(?:[^\s(]+[ \t]+[ACGTUNRYKMSWacgtun?-]{20,}[ \t]*\n){2}",
}


def refuse_alignment(source: Source) -> None:
    head = source.text[:_HEAD].lstrip()
    for kind, start in _STARTS.items():
        if re.match(start, head, re.MULTILINE) and not re.search(r"^\(.*\);", head, re.MULTILINE):
            raise InputError(
                f"{source.name} is an alignment, a {kind} file of sequences, not trees. Infer a tree for each locus "
                "first, with IQ-TREE or RAxML, and give those."
            )
