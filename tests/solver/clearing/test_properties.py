import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.market.cases import Cases
from tests.solver.feeders import awkward_feeder
from tests.solver.promises import assert_sound

PRICES = st.one_of(st.floats(-150, 3000), st.floats(-20, 150), st.sampled_from([0.0, 0.01, -150.0, 3000.0]))


@settings(max_examples=40)
@given(
    seed=st.integers(0, 10_000),
    hours=st.lists(st.tuples(st.floats(0.05, 1.0), PRICES), min_size=8, max_size=8),
    export=st.sampled_from(["paid", "unpaid", "none"]),
    reactive_price=st.sampled_from([0.0, 3.0]),
    loss_weight=st.sampled_from([0.0, 5.0]),
)
def test_every_clearing_is_physical_explained_and_in_each_resources_interest(
    seed, hours, export, reactive_price, loss_weight
):
    feeder, (alpha, price) = awkward_feeder(seed), np.array(hours).T
    cases = Cases(alpha, price, reactive_price, loss_weight, export)
    result = clear(feeder, cases)
    assert_sound(feeder, cases, result)
    if export == "none":
        assert result.import_mw.min() > -2e-4 * feeder.peak_load_mw

    buses, lines = feeder.buses, feeder.lines
    room_pu = np.minimum(result.voltage_pu - buses.v_min_pu, buses.v_max_pu - result.voltage_pu)[:, 1:]
    loading = np.maximum(result.line_mva / lines.rating_mva, result.line_ka / lines.rating_ka)[:, 1:]
    assert not result.voltage[room_pu.min(axis=1) > 1e-4].any()
    assert not result.congestion[loading.max(axis=1) < 0.999].any()
