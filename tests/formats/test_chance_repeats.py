"""Among many trees, two have nearly the same sum of lengths by chance."""

import random

import netsearch
from netsearch.formats import repeats


def test_trees_with_other_lengths_are_never_taken_for_one_locus(monkeypatch):
    monkeypatch.setattr(repeats, "_DIGITS", 4)  # so that 500 trees stand for 100,000
    rng, form = random.Random(1), "((((A:%f,B:%f):%f,C:%f):%f,(D:%f,E:%f):%f):%f,(F:%f,G:%f):%f);"
    lines = [form % tuple(rng.lognormvariate(-4, 1) for _ in range(12)) for _ in range(500)]
    assert len(netsearch.read_gene_trees("\n".join(lines))) == 500
