"""The rival's best time-sharing, against trying every pair of its modes."""

import itertools

import numpy as np
import pytest
from gnuradio.ftnlsd.measure.yardsticks import dvb_s2x_at, standard_modes


@pytest.mark.parametrize("rate", [0.2, 0.656, 1.05, 1.575, 2.1, 3.15, 4.2, 5.25, 5.8])
def test_no_pair_of_modes_does_better(rate):
    modes = [
        (float(x["bits_per_symbol"]), 10 ** (float(x["esn0_db"]) / 10)) for x in standard_modes()
    ]
    energies = [
        np.interp(rate, *zip(slow, fast, strict=True))
        for slow, fast in itertools.combinations(sorted([(0, 0), *modes]), 2)
        if slow[0] <= rate <= fast[0]
    ]
    assert dvb_s2x_at(rate) == pytest.approx(10 * np.log10(min(energies) / rate))
    assert np.isnan(dvb_s2x_at(6.5))
