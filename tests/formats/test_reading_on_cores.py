"""Reading and preparing gene trees on several cores gives just what one core gives."""

import re

import numpy as np
import pytest

import netsearch
from netsearch.api.gathering import gathered
from netsearch.basics import cores
from netsearch.formats.reading import Reading
from netsearch.noise.strength import Strengths


@pytest.fixture(scope="module")
def trees():
    """With lengths, some of them 0, and supports. Each half has a name that the other lacks."""
    generator = np.random.default_rng(1)
    lines = netsearch.simulate(netsearch.random_network(8, 1, seed=2), 60, seed=3).to_newick().split()
    lines = [re.sub(r"\)(?!;)", lambda _: f"){generator.integers(101)}", line) for line in lines]
    lines = [re.sub(r"(?=[,)])", lambda _: f":{generator.integers(9) / 100}", line) for line in lines]
    return lines[:30] + [line.replace("T08", "Late") for line in lines[30:]]


@pytest.fixture
def parts_done(monkeypatch):
    """Parts are a few trees each. It lists how many went to other processes in each step."""
    monkeypatch.setattr(cores, "_LEAVES_PER_PART", 40)
    counts, results = [], cores._Cores.results

    def counting(self, work, parts, workers):
        counts.append(len(parts))
        return results(self, work, parts, workers)

    monkeypatch.setattr(cores._Cores, "results", counting)
    return counts


def prepared(file, jobs, **options):
    with cores.using_cores(jobs):
        loci = gathered(Reading(file, **options))
        return loci, Strengths(loci).resolved()


@pytest.mark.parametrize("options", [{"outgroup": "T01"}, {"outgroup": "T01,T02", "min_support": 30}])
def test_the_loci_are_the_same_on_two_cores(trees, write, parts_done, options):
    file = write("\n".join(trees))
    (one, one_resolved), steps_on_one = prepared(file, 1, **options), len(parts_done)
    two, two_resolved = prepared(file, 2, **options)
    assert steps_on_one == 0 and len(parts_done) == 3 and min(parts_done) > 5
    assert (two.digest, two.trees, two.notes, two.warnings) == (one.digest, one.trees, one.notes, one.warnings)
    assert two_resolved.trees == one_resolved.trees != one.trees
    for own, other in zip(two.branches, one.branches):
        np.testing.assert_array_equal(own, other)


@pytest.mark.parametrize(
    ("change", "options", "said"),
    [
        (lambda line: line.replace("T03", "T04"), {}, "line 46, column .*T04 is in this tree twice"),
        (lambda line: re.sub(r"\)\d+", ")0.5", line), {"min_support": 30}, "0 to 1 at .*line 46, .*100 at .*line 1,"),
        (lambda line: line.replace("T03", "Odd"), {"species_map": {"All": ["T01"]}}, "line 1, column 1: tree 1"),
    ],
)
def test_a_fault_is_placed_alike_on_two_cores(trees, write, parts_done, change, options, said):
    file, messages = write("\n".join([*trees[:45], change(trees[45]), *trees[46:]])), []
    for jobs in (1, 2):
        with pytest.raises(netsearch.InputError, match=said) as error:
            prepared(file, jobs, outgroup="T01", **options)
        messages.append(str(error.value))
    assert parts_done and messages[0] == messages[1]
