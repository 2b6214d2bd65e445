"""Every note and warning that a run can give, each with its kind. Input that is ambiguous gets an error instead."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum
from typing import NamedTuple

_log = logging.getLogger("netsearch")
_is_silenced = ContextVar("is_silenced", default=False)


@contextmanager
def silenced() -> Iterator[None]:
    """For a run within a run, whose remarks would pass for those of the whole."""
    token = _is_silenced.set(True)
    try:
        yield
    finally:
        _is_silenced.reset(token)


class Kind(Enum):
    FACT = "It tells what was read or done, and the answer could be no other."
    CURE = "The run mended what would have misled it. The message names the option that turns this off."
    LIMIT = "It states a limit of the data or of the method, which no option lifts."


class Remark(NamedTuple):
    """A message with its blanks filled in."""

    text: str
    kind: Kind
    is_warning: bool

    def say(self) -> None:
        if not _is_silenced.get():
            _log.log(logging.WARNING if self.is_warning else logging.INFO, self.text)


class Message(NamedTuple):
    text: str
    kind: Kind
    is_warning: bool
    undone_by: str | None = None

    def __call__(self, **blanks: object) -> Remark:
        return Remark(self.text.format(off=self.undone_by, **blanks), self.kind, self.is_warning)

    def say(self, **blanks: object) -> None:
        self(**blanks).say()


def _fact(text: str, is_warning: bool = False) -> Message:
    return Message(text, Kind.FACT, is_warning)


def _cure(undone_by: str, text: str, is_warning: bool = True) -> Message:
    return Message(text, Kind.CURE, is_warning, undone_by)


def _limit(text: str) -> Message:
    return Message(text, Kind.LIMIT, True)


# Files
CODE_PAGE = _cure(
    "--encoding", '{file} is not Unicode, and was read as Windows-1252. If "{word}" is wrong, give {off}.'
)
FILES_CHOSEN = _fact("{folder}: read {count} such as {first}, and not {others}.")
OWN_FILES = _fact("Passed over what netsearch itself wrote: {files}.")
EMPTY_FILES = _fact("Passed over {count}: {files}.")
FILE_GIVEN_TWICE = _fact("{file} was given more than once, and is read once.", True)
MEMBERS_OF_ONE_NAME = _fact("{archive} has several different files named {names}. All of them are read.", True)
TITLES = _fact("Passed over {count} of text with no tree, name, count or position (first: {place}).")
EMPTY_TREES = _fact("Passed over {count}: {places}.")
WINDOWS_PAIRED = _fact("Took the places of the trees of {trees} from the rows of {table}.")
ROWS_WITHOUT_DATA = _fact("{file}: left out {count} with no data, at line {lines}.", True)
QUARTETS_AVERAGED = _fact(
    "{file}: {count} with the same four taxa as an earlier one ({pairs}). They are averaged.", True
)

# Which trees are loci
LOCI_READ = _fact("Read {loci}: {topologies}, {species:,} species, {individuals}.")
TREES_READ = _fact("Trees are {rooting}; {incomplete:,} with missing taxa, {polytomies:,} with polytomies.")
TABLE_READ = _fact("Read a table of concordance factors: {quartets} of {species:,} species, from {genes}.")
_PER_TREE = "--locus-per-tree"
SUMMARY_TREES = _cure(
    _PER_TREE, "Passed over {files}, which seems to sum up the loci. {off} would read it as one of them."
)
JOINED_FILE = _cure(_PER_TREE, "{file} holds just the trees of {others}, so it is left out. {off} would keep it.")
REPEATED_LOCI = _cure(
    _PER_TREE,
    "A locus counts once, so the run passed over {count} of loci that it has already: {trees}. {off} keeps all.",
)
SAMPLES_POOLED = _cure(
    _PER_TREE,
    "The {trees:,} trees are samples of {loci}, since {sign}. Each sample counts as one locus, as with "
    "--locus-per-file. {off} would count every tree.",
)
RUNS_POOLED = _fact("Pooled {runs:,} runs into {loci}, by their names.")
BURN_IN = _fact("Dropped the first {percent:g}% of each sample as burn-in.")
NO_BURN_IN = _fact("No burn-in is dropped from {files}: weighted trees are a summary, not a chain.")
LOCI_LEFT_OUT = _fact("Left out {count} with no usable tree or no weight: {loci}.", True)
UNLINKED = _fact("The loci have positions, but neighbours are no more alike than others, so they need no blocks.")
GENOME_BLOCKS = _cure(
    "--block 1",
    "The loci have positions, and neighbours are alike, so they are taken in {blocks}, mostly of {size:,}. They tell "
    "about as much as {unlinked:,.0f} unlinked loci. --block sets the size, and {off} takes them as unlinked.",
    False,
)
ORDER_BLOCKS = _cure(
    "--block 1",
    "Neighbouring loci are more alike than chance, as linked windows are, so they are taken in {blocks} of up to "
    "{size:,}. They tell about as much as {unlinked:,.0f} unlinked loci. --block sets the size, and {off} takes them "
    "as unlinked.",
)
SERIES_REPEATS = _cure(
    "--block 1",
    "After {period:,} loci the same series of trees starts again, so each locus and its repeats are one unit in every "
    "test. {off} takes them as unlinked.",
)
MIXED_LOCI = _cure(
    "--keep-mixed",
    "Left out {count} in which {samples} seem to be a mixed sample, and searched again without them: {loci}. {off} "
    "would keep them in the fit.",
)
ODD_CHROMOSOME = _cure(
    "--keep-odd",
    "{name} has another history than the other chromosomes, so the answer is theirs, without its {count}. {what} "
    "{off} would keep it in.",
)
ODD_SAMPLE = _cure(
    "--keep-odd",
    "{name} is unlike the other samples of {species}, and is left out: it may be a recent hybrid or a mixed tube. "
    "{what} {off} would keep it in.",
)
LOCI_CHOSEN = _fact("Kept {count:,} of {loci}, where {condition}.")

POLYPLOIDS_WITH_ONE_COPY = _limit(
    "The sample sheet has {species} as polyploid, but no tree has two copies, so no subgenomes can be told apart."
)
SUBGENOMES_AS_SPECIES = _fact(
    "Each subgenome counts as a species, such as X/1. The copies were assigned by their probabilities on {tree}."
)

# Sequences
TREES_BUILT = _fact(
    "The sequences were read with {reader}, and {count} were built with {program} ({citation}) by {model}."
)
TREES_REUSED = _fact("Took the gene trees from {file}, which was built from the same sequences in the same way.")
MATRIX_CUT = _fact("The matrix was cut into {loci:,} loci, as {file} gives them; {spare} were in none.")
BLOCKS_JOINED = _fact("Neighbouring blocks were joined until they had {sites:,} sites.")
ALIGNMENTS_CUT = _fact("Long alignments were cut into windows of about {sites:,} sites.")
SEQUENCES_DROPPED = _fact("Left out {sequences}, and {loci} with under four sequences or no informative site{which}.")
MISSING_DATA = _fact("The samples lack from {least:.0%} to {most:.0%} of the sites{worst}.")
COMPOSITION = _fact(
    "The composition of {samples} departs from that of the others, at up to {most:.1%} of the sites. Gene flow that "
    "this could explain is set aside."
)
STRAY_SAMPLE = _limit("{sample} groups with {nearest}, and not with its own species, {species}. Check its label.")
VCF_READ = _fact("The VCF gave {snps:,} SNPs of {samples:,} samples. {passed_over}")
VCF_WINDOWS = _fact("They were cut into {windows}; these hold {used:,} of the SNPs. Lengths are per site of {sites}.")
WINDOWS_THINNED = _fact("Of these windows {count:,} were kept, evenly spaced. With a size of your own, all are.")
HAPLOTYPES_DRAWN = _fact(
    "A window has one haplotype of {samples}. Of the heterozygous calls {share:.0%} came unphased or in phase sets. A "
    "sample with many such calls is phased in each window by the other samples."
)
POLYPLOID_CALLS = _limit(
    "Some calls are polyploid. One allele stands for each, so an allopolyploid shows as a hybrid at best."
)
FIRST_HYBRID = _limit(
    "{sample} looks like an F1 hybrid of {one} and {other}, or a mixture of the two: it is heterozygous at {share:.0%} "
    "of {sites:,} sites where they differ. It was phased anew in each window. One cross is no proof of gene flow."
)

# Names
REVERSED_PREFIX = _fact("Dropped _R_, MAFFT's mark of a reversed sequence, from {names}.")
SPELLINGS_JOINED = _cure(
    "--exact-names",
    "Names that differ only in case, or by space and underscore, are taken as one: {names}. {off} keeps them apart.",
)
CLADE_SPELLINGS = _fact("{file} has {names}, which are taken as one clade.")
UNLISTED_LEAVES = _fact("{map} does not list {leaves}; each is taken as a species of its own.")
MARKED_TO_LEAVE_OUT = _fact("Left out {leaves}, which {map} marks xxx, as for Dsuite.")
GENUS_ADDED = _fact("{map} has a column of genera, so each species is named by its genus and its epithet.")
LABELS_AS_INDIVIDUALS = _fact("{count} with several labels of one species. They recur, so they are its individuals.")
UNUSED_LEAVES = _fact("Left out {leaves}, which no gene tree that is used has.", True)
RARE_SPECIES = _limit("In very few trees: {species}. Little tells where they belong.")
NEVER_TOGETHER = _limit("No gene tree has both {pairs}, so nothing shows whether two such names are one taxon.")

# Roots and weak edges
ROOTS_WANDER = _cure(
    "--rooted",
    "The trees are written as rooted, but the root wanders: {sign}. Wrong roots look like hybridization, so the trees "
    "are taken as unrooted. --outgroup would root them, and {off} takes the roots as written.",
)
SOME_UNROOTED = _cure(
    "--rooted",
    "{count} with three children at the top (first: {place}) taken as unrooted. --outgroup would root them, and {off} "
    "takes such a root as a polytomy.",
)
SCRIPT_UNROOTED = _cure(
    "--rooted",
    "The gene trees look unrooted ({sign}), so the search sums over their rootings. run {off} takes them as written.",
)
ROOTS_AS_ASKED = _fact("The gene trees look unrooted ({sign}), but are taken as rooted as written.", True)
OUTGROUP_LACKING = _cure(
    "--unrooted",
    "{count:,} of {trees:,} trees lack the outgroup, or have nothing else. They are left out; add {off} to sum over "
    "their rootings instead.",
)
OUTGROUP_LACKING_SUMMED = _fact(
    "{count:,} of {trees:,} trees lack the outgroup, or have nothing else. They are summed over their rootings.", True
)
OUTGROUP_SCATTERED = _limit(
    "In {count:,} of {trees:,} trees the outgroup is not a clade. They are rooted on the edge that separates it best."
)
EDGES_COLLAPSED = _fact("Collapsed {count}, with {weakness}.")
EDGES_WITHOUT_SUPPORT = _fact("Kept {count} with no support value.")

# Copies
FAMILIES_CUT = _fact(
    "Cut {families} at their duplications into {trees} of orthologs. {lost:,} of {genes:,} genes were in pieces too "
    "small to use. Each family is one unit in every resample."
)
PLOIDIES = _fact("Taking {ploidies}{basis}.")
SISTER_COPIES = _cure(
    "--polyploids",
    "A second copy that is the sister of the first, in a minority of the families, is a duplication and no "
    "polyploidy: {shares}. To take such a species as a polyploid, name it in {off}.",
    False,
)
PHASED_BESIDE_FEW = _fact("Copies are phased beside a few individuals of each diploid, drawn by lot for each locus.")
PHASED_AS_WRITTEN = _fact("Copies are phased on the gene trees as they are, which is how infer phases them too.")
INDIVIDUALS_DRAWN = _limit(
    "The gene trees have up to {leaves:,} leaves, so each locus keeps {count} of each {whom}, drawn by lot. The scores "
    "are those of these smaller trees."
)

# Networks
NETWORK_ROOTED = _fact("{network}: rooted on {outgroup}, in the middle of that edge.")
NETWORK_REROOTED = _fact("{network}: rooted on {outgroup}, in the middle of that edge, and not as written.", True)
NETWORK_LEFT_OUT = _limit("{fault} It is left out.")
FIRST_NETWORK = _fact("{file} has {count} networks; using the first.")
ASTRAL_BOOTSTRAP = _fact(
    "{file} has {count} bootstrap trees and their consensus before ASTRAL's own tree, which is used."
)
SHARES_SCALED = _fact("The inheritance probabilities of {name}, {shares}, were scaled to sum to 1.", True)
UNSAMPLED_TAXA = _fact("No gene tree has {taxa}, so the network is used without {them}.", True)
POLYTOMY_RESOLVED = _fact("The network leaves open how {taxa} are related, so the gene trees settled that.")
SPECIES_SPLIT = _fact("{species} is no clade in {network}, so it stands where {kept} is, and not with {others}.", True)
TAGS_RENUMBERED = _fact("The table numbers the reticulations by their descendants, so that your {changes}.")
NAMES_UNQUOTED = _fact("That program reads no quoted names, so this writes {changes}.", True)
BACKBONE_MAJOR_TREE = _fact("--backbone has reticulations, so its major tree is taken.")
BACKBONE_LACKS = _fact("--backbone lacks {species}, which may go anywhere.")
BACKBONE_UNROOTED = _fact("The gene trees have no root, so --backbone holds its splits and not its root.")

# Options and earlier runs
IDLE_OPTION = _fact("{option} has no effect {why}.", True)
TUNING_SWITCHES = _fact("Note: switches that tune PhyloNet's own search or optimiser have no effect here: {switches}.")
BARE_WORD = _fact("{place}: {word} is no switch, and does nothing, here as in PhyloNet.", True)
EQUIVALENT_COMMAND = _fact("The same in netsearch: {command}")
TREE_ERROR = _fact("{reason}")
LENGTHS = _fact("{reason}")
SEED = _fact("Seed: {seed}")
RESUMING = _fact("Seed: {seed}. Resuming the run in {folder}.")
STORED_AS_TRUE = _cure(
    "--redo",
    "The stored run took the gene trees as true, so it resumes with --tree-error none; {off} starts anew.",
    False,
)
STORED_EARLIER = _fact(
    "An earlier release stored this run. It resumes from its networks, which are scored anew, so the new scores "
    "may differ from the old.",
    True,
)
TREE_ERROR_OF_RESULT = _cure(
    "--tree-error none", "Allowing for gene tree error, as the run in {folder} did; {off} would not.", False
)
OTHER_SCALE = _limit("These scores cannot be set beside those of the run in {folder}: {reasons}.")
DATED_BY_SOME = _fact("The ages rest on the {count:,} of {loci:,} loci whose trees have lengths.")
INFERRED_FIRST = _fact("A tree from distances lacks one of these groups, so the whole network is inferred first.")
SPECIES_TESTED = _fact("The test uses one species for each branch around these groups: {species}.")

# The machine
FEWER_JOBS = _fact("Using {jobs} of {asked} jobs, which is what --max-memory allows.", True)
COMPILING = _fact("Compiling the engine for this machine. This is done once, and takes up to half a minute.")
NO_CACHE = _fact(
    "Cannot keep compiled code in {folder} ({cause}), so every run compiles. Set NETSEARCH_CACHE to a folder that you "
    "can write to.",
    True,
)
SLOW_SCORING = _fact(
    "Scoring this network will take about {minutes}, because {cause}. --criterion mpl or fewer --taxa would be quicker."
)
UNCERTIFIED = _limit("This network is too costly to certify: a locus's log-probability may be {bound:.1g} too low.")
WAITING_FOR_WORKER = _fact("Waiting for a worker to join the scheduler.")
WORKER_DIED = _fact("A worker died. The tasks that were under way are being run again.", True)

# Figures and reports
REPORT_LEFT_ALONE = _fact("{report} is not as netsearch wrote it, so it is left alone. The answer is in {page}.")
NO_SUCH_CLADE = _fact("The major tree has no clade that is just {clades}, so the picture does not name it.", True)
NAMES_UNLISTED = _fact("{file} does not list {taxa}, so the figure keeps the network's names for them.", True)
NAME_FROM_COLUMNS = _fact(
    '{place} has {count} columns, so {taxon} is printed as "{name}". Keep two columns if the others are no part of it.',
    True,
)
FONT_LACKS = _fact("The font lacks some characters of the names. An SVG shows them in the fonts of its viewer.", True)
