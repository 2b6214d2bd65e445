"""Dropping likelihood candidates on a sample of the loci."""

import pytest

import netsearch
from netsearch.api.reading import matched
from netsearch.criteria import racing
from netsearch.criteria.likelihood import Likelihood
from netsearch.reconcile.engine import Budget

TRUE = "((((A,(B)#H1:::0.6):1.5,(C,#H1:::0.4):1.5):0.3,((D,E):0.2,F):0.2):0.2,((G,H):0.2,I):0.2);"
NEARLY = "((((A,(B)#H1:::0.6):1.5,(C,#H1:::0.4):1.5):0.3,((D,F):0.2,E):0.2):0.2,((G,H):0.2,I):0.2);"
WRONG = "((((A,(G)#H1:::0.6):1.5,(D,#H1:::0.4):1.5):0.3,((C,E):0.2,F):0.2):0.2,((B,H):0.2,I):0.2);"


@pytest.fixture(scope="module")
def loci():
    return netsearch.simulate(TRUE, 600, seed=1)


def test_only_a_candidate_that_is_far_behind_loses_and_its_value_is_about_right(loci, monkeypatch):
    networks = (matched(netsearch.read_network(text), loci) for text in (TRUE, NEARLY, WRONG))
    true, nearly, wrong = (Likelihood(loci).fit(network, None, None, Budget()) for network in networks)
    race = racing.Race(Likelihood(loci))
    monkeypatch.setattr(racing, "_WORK_WORTH_A_RACE", true.work + 1)
    assert race.loser(wrong.network, None, true, Budget()) is None  # these fits are too quick to be worth a race
    monkeypatch.setattr(racing, "_WORK_WORTH_A_RACE", 0)
    assert race.loser(nearly.network, None, true, Budget()) is None
    assert race.loser(true.network, None, wrong, Budget()) is None
    estimate = race.loser(wrong.network, None, true, Budget()).value
    assert true.value - estimate == pytest.approx(true.value - wrong.value, rel=0.25)


@pytest.mark.slow
def test_racing_changes_no_result(loci, monkeypatch):
    def scores():
        found = netsearch.infer(loci, max_reticulations=2, seed=1, jobs=1)
        return [(entry.network.key, round(entry.score, 2)) for entry in found.by_reticulations]

    monkeypatch.setattr(racing, "_WORK_WORTH_A_RACE", 10**12)
    plain, outcomes, loser = scores(), [], racing.Race.loser
    monkeypatch.setattr(racing, "_WORK_WORTH_A_RACE", 0)
    monkeypatch.setattr(racing.Race, "loser", lambda *given: outcomes.append(loser(*given)) or outcomes[-1])
    assert scores() == plain and any(outcomes)
