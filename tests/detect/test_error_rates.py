"""Error rates against theory, GNU Radio's trellis and reference curves."""

import numpy as np
import peers
import pytest
from gnuradio import ftnlsd
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import erfc
from support import ber, error_rate, send_stream, simulate


@pytest.mark.parametrize(
    ("tau", "code", "ebn0", "frames", "reference"),
    [
        (0.6, "none", 4, 20, 4.3e-2),
        (0.6, "none", 8, 150, 1.9e-3),
        (0.74, "none", 6, 100, 3.0e-3),
        (0.6, "cc", 5, 500, 1.1e-3),
    ],
)
def test_block_flowgraph_meets_the_reference(tau, code, ebn0, frames, reference):
    measured = ber(frames, engine="flowgraph", framing="block", tau=tau, code=code, ebn0=ebn0)
    slack = 2 if code == "cc" else 1.2
    assert reference / slack < measured < reference * slack


@pytest.mark.parametrize(("tau", "noise_var"), [(0.5, 0.08), (0.6, 0.08), (0.74, 0.125)])
def test_stream_detectors_match_gr_trellis(rng, tau, noise_var):
    taps = ftnlsd.isi_taps(tau)
    symbols, y = send_stream(rng, taps, 400_000, noise_var)
    peer = peers.TrellisEqualiser(y, taps, noise_var, states=32)
    wanted = error_rate(peer.extrinsic(peer.rows)[0].ravel(), symbols)
    for detector in ("dl-lsd", "bcjr"):
        measured = error_rate(ftnlsd.detect(y, tau, noise_var, detector), symbols)
        assert measured == pytest.approx(wanted, rel=0.1)


@pytest.mark.parametrize("detector", ["dl-lsd", "bcjr"])
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_nyquist_is_the_closed_form(detector, modulation):
    link = {"tau": 1, "code": "none", "modulation": modulation, "engine": "flowgraph"}
    assert ber(80, ebn0=4, detector=detector, **link) == pytest.approx(erfc(10**0.2) / 2, rel=0.05)


@pytest.mark.parametrize(
    "link", [{"tau": 0.6}, {"tau": 0.85, "beta_h": 0.2}, {"framing": "block", "modulation": "qpsk"}]
)
def test_symbol_model_equals_the_flowgraph(link):
    rates = [
        ber(250, code="none", ebn0=4, detector="bcjr", engine=e, **link)
        for e in ("symbol", "flowgraph")
    ]
    assert rates[0] == pytest.approx(rates[1], rel=0.04)


def test_one_pass_of_dl_lsd():
    assert 0 < ber(1500, ebn0=6.5) <= 1e-4


@pytest.mark.parametrize("tau", [0.5, 0.6])
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_turbo_nears_the_bound_and_stops_early(tau, modulation):
    found = simulate(2500, tau=tau, modulation=modulation, detector="bcjr", iterations=10, ebn0=4)
    assert found.errors.bit_errors / found.errors.bits <= 5e-5
    assert found.cost["iterations"] < 6 * found.cost["frames"]


@pytest.mark.parametrize("framing", ["stream", "block"])
def test_turbo_with_dl_lsd(framing):
    assert ber(400, framing=framing, iterations=8, ebn0=4.5) < 1e-4


def test_punctured_nyquist_meets_the_reference():
    measured = ber(4000, tau=1, code_rate="5/6", detector="bcjr", ebn0=5)
    assert abs(np.log2(measured / 7.3e-5)) < 1


@given(
    st.fixed_dictionaries(
        {
            "tau": st.sampled_from([0.5, 0.7, 0.8, 1]),
            "beta_h": st.sampled_from([0, 0.2, 0.35, 1]),
            "num_taps": st.sampled_from([1, 20, 129]),
            "framing": st.sampled_from(["stream", "block"]),
            "block_size": st.sampled_from([8, 25, 33, 64]),
            "modulation": st.sampled_from(["bpsk", "qpsk"]),
            "code_rate": st.sampled_from(["1/2", "2/3"]),
            "frame_bits": st.sampled_from([1, 50, 1500]),
            "detector": st.sampled_from(["dl-lsd", "bcjr"]),
            "iterations": st.sampled_from([1, 3]),
            "estimate_noise": st.booleans(),
            "engine": st.sampled_from(["symbol", "flowgraph"]),
        }
    )
)
def test_any_link_is_free_of_errors_at_20_db(settings):
    assert ber(3, ebn0=20, **settings) == 0
