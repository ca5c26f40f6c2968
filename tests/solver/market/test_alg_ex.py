import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

from feedermarket.solver.market.ancillary import (
    DEMAND_RESPONSE,
    GENERATION,
    Alert,
    Reserves,
    alg_ex,
    cover_alerts,
)

# A row for each feeder: generation, then demand response.
TABLE_VIII = np.array([[[0.8811, 0.8612], [0.8027, 0.8194], [0.7818, 0.8361]]])


def paper_alert(committed_mw, spare_mw):
    """Feeder 3 loses all its 2.25 MW, of which `committed_mw` was committed."""
    committed, spare = np.zeros((1, 3, 2)), np.array([spare_mw], dtype=float)
    committed[0, 2, GENERATION], spare[0, 2, GENERATION] = committed_mw, 2.25 - committed_mw
    return cover_alerts(Reserves(committed, spare, TABLE_VIII), [Alert(2, GENERATION, np.array([2.25]))])[0]


def test_table_viii_gives_table_ix_and_its_cost():
    cover = paper_alert(0.3505, np.ones((3, 2)))
    assert cover.award_mw[0] == approx(np.array([[0, 0], [0.3505, 0], [0, 0]]))
    assert round(cover.cost_per_h.sum(), 4) == 0.2813
    assert cover.unserved_mw == [0]


def test_further_resources_are_called_in_the_papers_order():
    order = [
        (1, GENERATION),
        (1, DEMAND_RESPONSE),
        (2, DEMAND_RESPONSE),
        (0, DEMAND_RESPONSE),
        (0, GENERATION),
    ]
    for full, marginal in enumerate(order):
        expected = np.zeros((3, 2))
        expected[marginal] = 0.1
        for offer in order[:full]:
            expected[offer] = 0.25
        assert paper_alert(0.25 * full + 0.1, np.full((3, 2), 0.25)).award_mw[0] == approx(expected)


def test_what_cannot_be_covered_is_unserved():
    cover = paper_alert(2.0, np.full((3, 2), 0.25))
    assert (cover.award_mw.sum(), cover.unserved_mw[0]) == approx((1.25, 0.75))


@pytest.mark.parametrize("seed", range(20))
def test_alg_ex_agrees_with_the_linear_program(seed):
    rng = np.random.default_rng(seed)
    shape = (int(rng.integers(1, 8)), 2)
    spare_mw = rng.uniform(0, 2, shape) * (rng.random(shape) < 0.8)
    price = rng.uniform(-50, 200, shape)
    shortfall_mw = rng.uniform(0, 1.2) * spare_mw.sum()

    award_mw, unserved_mw = cp.Variable(shape, nonneg=True), cp.Variable(nonneg=True)
    cost = cp.sum(cp.multiply(price, award_mw))
    balance = cp.sum(award_mw) + unserved_mw == shortfall_mw
    cp.Problem(cp.Minimize(cost + 1e3 * unserved_mw), [balance, award_mw <= spare_mw]).solve(cp.CLARABEL)

    cover = alg_ex(np.array([shortfall_mw]), spare_mw[None], np.where(spare_mw > 0, price, np.nan)[None])
    assert cover.award_mw[0] == approx(award_mw.value, abs=1e-4)
    assert cover.unserved_mw[0] == approx(unserved_mw.value, abs=1e-5)
    assert cover.cost_per_h.sum() == approx(cost.value, abs=1e-3)


def test_overlapping_alerts_never_sell_more_than_is_left():
    rng = np.random.default_rng(0)
    reserves = Reserves(*rng.uniform(0, 1, (3, 300, 3, 2)))
    alerts = [Alert(int(rng.integers(3)), int(rng.integers(2)), rng.uniform(0, 1.5, 300)) for _ in range(6)]
    covers = cover_alerts(reserves, alerts)

    lost_mw = np.zeros((300, 3, 2))
    for alert in alerts:
        lost_mw[:, alert.feeder, alert.kind] += alert.lost_mw
    capacity_mw = np.maximum(reserves.committed_mw + reserves.spare_mw - lost_mw, 0)
    left_mw = capacity_mw - np.maximum(reserves.committed_mw - lost_mw, 0)
    sold_mw = sum(cover.award_mw for cover in covers)
    short_mw = np.minimum(lost_mw, reserves.committed_mw).sum(axis=(1, 2))
    unserved_mw = sum(cover.unserved_mw for cover in covers)
    assert (sold_mw <= left_mw + 1e-12).all()
    assert sold_mw.sum(axis=(1, 2)) + unserved_mw == approx(short_mw)
    assert unserved_mw == approx(np.maximum(short_mw - left_mw.sum(axis=(1, 2)), 0))
    assert 0 < np.count_nonzero(unserved_mw) < 300
