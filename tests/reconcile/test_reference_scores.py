"""Values from PhyloNet, or from high-precision arithmetic where a case's note says so."""

import json

import pytest

import netsearch
from tests.support import ROOT

CASES = json.loads((ROOT / "tests/data/scores.json").read_text())


def cases_with(key):
    return [pytest.param(case, id=case["name"]) for case in CASES if case.get(key) is not None]


def scored(case, criterion):
    loci = netsearch.read_gene_trees("\n".join(case["gene_trees"]) + "\n", species_map=case["species"], rooted=True)
    return netsearch.score(loci, case["network"], criterion=criterion)[0]


@pytest.mark.parametrize("case", cases_with("log_probability"))
def test_log_probabilities(case):
    assert scored(case, "ml").per_locus == pytest.approx(case["log_probability"], abs=1e-9, rel=0)


@pytest.mark.parametrize("case", cases_with("extra_lineages"))
def test_extra_lineages(case):
    assert list(scored(case, "mp").per_locus) == case["extra_lineages"]


@pytest.mark.parametrize("case", cases_with("log_pseudo_likelihood"))
def test_log_pseudo_likelihoods(case):
    assert scored(case, "mpl").score == pytest.approx(case["log_pseudo_likelihood"], abs=1e-8, rel=0)
