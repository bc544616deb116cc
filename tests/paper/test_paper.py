"""The paper's measurements and figures, at a small size."""

import numpy as np
import pytest
from gnuradio.ftnlsd.measure.theory import bpsk_ber
from gnuradio.ftnlsd.paper import error_rates, figures, search_cost
from gnuradio.ftnlsd.sim.running.workers import local_workers
from gnuradio.ftnlsd.sim.thresholds import required_ebn0


def test_search_costs_fall_with_a_learned_radius():
    found = search_cost.search_costs(20)
    assert found["rules"]["compact net"]["flops"][0] < found["rules"]["α = 2"]["flops"][0] / 5
    assert len(figures.points(found).axes[0].lines) == 5
    assert len(figures.flops(found).axes) == 2


def test_radii_are_densities():
    found = search_cost.radii(300)
    for density in found["density"].values():
        assert np.diff(found["edges"]) @ density == pytest.approx(1)
    assert len(figures.radii(found).axes[0].patches) == 3


def test_curves_and_thresholds():
    with local_workers() as workers:
        curves = error_rates.list_sizes(workers, 2)
        ebn0, _ = required_ebn0(workers, 1e-3, 2000, tau=1, code="none", detector="bcjr")
    assert bpsk_ber(ebn0) == pytest.approx(1e-3, rel=0.1)
    assert len(figures.list_sizes(curves).axes[0].containers) == 4
