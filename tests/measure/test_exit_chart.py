"""EXIT charts against theory."""

import numpy as np
import pytest
from gnuradio import ftnlsd
from scipy import integrate
from support import ldpc_link


def test_exit_curves_meet_theory():
    chart = ftnlsd.exit_chart(ftnlsd.Link(tau=1), 3.2, "bcjr")
    # With no interference, priors change nothing, and BPSK carries 0.72 bit at an Es/N0 of 0 dB.
    np.testing.assert_allclose(chart.detector[1], 0.735, atol=0.015)
    # The area under a code's curve is one less its rate.
    assert integrate.trapezoid([0, *chart.code[1], 1], [0, *chart.code[0], 1]) == pytest.approx(
        0.5, abs=0.02
    )


@pytest.mark.parametrize(("ebn0", "is_open"), [(5.0, False), (6.3, True)])
def test_the_tunnel_opens_at_the_threshold(ebn0, is_open):
    chart = ftnlsd.exit_chart(ldpc_link(codeword_bits=16200), ebn0)
    information = 0
    for _ in range(50):
        information = np.interp(np.interp(information, *chart.detector), *chart.code)
    assert (information > 0.99) == is_open
