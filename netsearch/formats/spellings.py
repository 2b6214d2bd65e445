"""Names that are one name in several spellings."""

from collections import defaultdict
from collections.abc import Callable, Iterable

from netsearch.basics import messages
from netsearch.basics.messages import Remark
from netsearch.basics.phrases import folded, some


def joined_spellings(
    names: Iterable[str], are_distinct: Callable[[list[str]], bool], remarks: list[Remark]
) -> dict[str, str]:
    """For each name that differs from an earlier one only in case, or by space and underscore, that earlier one."""
    alike = defaultdict(list)
    for name in dict.fromkeys(names):
        alike[folded(name)].append(name)
    joined = [own for own in alike.values() if own[1:] and not are_distinct(own)]
    if joined:
        listed = (" and ".join(f'"{name}"' for name in own) for own in joined)
        remarks.append(messages.SPELLINGS_JOINED(names=some(listed, 3)))
    return {name: first for first, *others in joined for name in others}
