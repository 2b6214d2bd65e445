"""The terms from which a step makes its cases, gathered into lists by their tags."""

from typing import Any

import numpy as np

from netsearch.reconcile.kernels.draft import EMPTY, clear_buckets, first_bucket
from netsearch.reconcile.kernels.jit import inline
from netsearch.reconcile.kernels.tables import TableFull, Tables


@inline
def put_item(t: Tables, item: int, tag: int, case: int) -> None:
    if item == t.capacity:
        raise TableFull
    t.item_tag[item], t.item_case[item] = tag, case


@inline
def bucket_of_tag(t: Tables, tag: int) -> Any:
    """After `gather`, the bucket that holds the first item with a tag, or is empty."""
    bucket = first_bucket(t, np.uint64(tag))
    while t.buckets[bucket] != EMPTY and t.item_tag[t.buckets[bucket]] != tag:
        bucket = (bucket + 1) & (t.now.buckets - 1)
    return bucket


@inline
def gather(t: Tables, first: int, stop: int) -> int:
    """Link the items with equal tags by `next_item`, put the first of each list in `heads`, and count the lists."""
    clear_buckets(t, stop - first)
    lists = 0
    for item in range(first, stop):
        bucket = bucket_of_tag(t, t.item_tag[item])
        head = t.buckets[bucket]
        if head == EMPTY:
            t.buckets[bucket], t.heads[lists], t.next_item[item] = item, item, EMPTY
            lists += 1
        else:
            t.next_item[item], t.next_item[head] = t.next_item[head], item
    return lists
