"""What the leaves' labels, as they were written, say of copies. They are looked at only where there is cause."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

from netsearch.basics import messages
from netsearch.basics.messages import Remark
from netsearch.basics.options import name_list
from netsearch.basics.phrases import counted
from netsearch.errors import InputError
from netsearch.formats.entries import Entry
from netsearch.formats.labelled_trees import parsed
from netsearch.formats.patterns import Advice, advice_for
from netsearch.formats.ploidy import cure_for_repeats
from netsearch.formats.reading import Reading
from netsearch.formats.renaming import Renamer, species_in

_TREES_TRIED = 200
_RARE = 0.05  # of the trees


@dataclass
class Labels:
    options: Reading
    entries: list[Entry] = field(default_factory=list)

    def _of(self, entries: list[Entry]) -> list[list[str]]:
        """A tree that cannot be read is for the reader to refuse."""
        found = []
        for entry in entries:
            with suppress(InputError):
                found.append([leaf.label for leaf in parsed(entry).leaves()])
        return found

    @cached_property
    def _trees(self) -> list[list[str]]:
        return self._of(self.entries[:_TREES_TRIED])

    @property
    def _are_as_written(self) -> bool:
        """Whether the user has not yet said what the labels mean."""
        return not (self.options.species_pattern or self.options.species_map or self.options.exact_names)

    def _advice(self, wanted: list[str], expects_copies: bool = False) -> Advice | None:
        """Only what suits the first trees is worth trying on them all."""
        few = {label for tree in self._trees for label in tree}
        wanted = [name for name in wanted if any(name in label for label in few)]
        if not advice_for(self._trees, few, wanted, expects_copies):
            return None
        labels = few.union(*self._of(self.entries[_TREES_TRIED:]))
        return advice_for(self._trees, labels, wanted, expects_copies)

    def hint(self, wanted: list[str]) -> str:
        """For names that are only a part of some labels."""
        is_part = all(any(name in label for tree in self._trees for label in tree) for name in wanted)
        return advice.sentence if is_part and (advice := self._advice(wanted)) else ""

    def cure_for_repeats(self) -> str:
        pattern = self.options.species_pattern
        trees = ([(pattern and species_in(pattern, label)) or label for label in tree] for tree in self._trees)
        return cure_for_repeats(list(map(Counter, trees)))

    def _error(self, fault: str, advice: Advice) -> InputError:
        where = self.entries[0].source.name
        return InputError(f"{where}: {fault}{advice.sentence} If each label is a species, add --exact-names.")

    def require_copies(self) -> None:
        """--paralogs and --polyploids would find none in labels that number them."""
        if self._are_as_written and all(len(set(tree)) == len(tree) for tree in self._trees):
            advice = self._advice(name_list(self.options.outgroup), expects_copies=True)
            if advice and advice.cuts_numbers and len(set(advice.species_of.values())) < len(advice.species_of):
                raise self._error("no tree has a species twice, so there are no copies.", advice)

    def refuse_names_of_copies(self) -> None:
        """A label that is one gene's, or that stands in for its own stem, would be a species of its own."""
        if not self._are_as_written or not (advice := self._advice([])):
            return
        uses, trees = Counter(label for tree in self._trees for label in set(tree)), list(map(set, self._trees))
        pairs = [{label, species} for label, species in advice.species_of.items() if label != species and uses[species]]
        stands_in = pairs and advice.cuts_numbers and not any(pair <= tree for pair in pairs for tree in trees)
        if stands_in or 2 * sum(times <= _RARE * len(trees) for times in uses.values()) > len(uses):
            raise self._error("the names change from tree to tree.", advice)

    def several_of_a_species(self, renamer: Renamer) -> list[Remark]:
        """For trees in which --species-pattern gives a species to several leaves."""
        if not renamer.trees_with_several or renamer.allows_repeats:
            return []
        count = counted(renamer.trees_with_several, "tree")
        if not renamer.labels_recur():
            raise InputError(
                f"{self.entries[0].source.name}: by --species-pattern, {count} of these have a species several times, "
                f"under labels that are not those of individuals. {self.cure_for_repeats()}"
            )
        return [messages.LABELS_AS_INDIVIDUALS(count=count)]
