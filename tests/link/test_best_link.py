"""best_link, and the code family that it chooses from. ./run bench shannon measures its gap."""

import json
import math
from fractions import Fraction

import numpy as np
import pytest
from gnuradio import ftnlsd
from gnuradio.ftnlsd.codes.ldpc import HeavyLdpc
from hypothesis import example, given
from hypothesis import strategies as st
from support import ldpc_link, send_frames


def shannon_db(efficiency):
    return 10 * math.log10((2**efficiency - 1) / efficiency)


@given(st.floats(0.5, 6.5), st.floats(0.05, 1), st.integers(256, 600) | st.integers(256, 64800))
@example(0.5, 1, 256)
@example(6.5, 1, 257)
@example(0.5, 0.05, 257)
@example(6.5, 0.05, 259)
def test_any_efficiency_is_met_and_carries_bits(efficiency, beta_h, length):
    link = ftnlsd.best_link(efficiency, beta_h=beta_h, codeword_bits=length)
    assert (link.beta_h, link.codeword_bits) == (beta_h, length)
    ebn0_db = shannon_db(efficiency) + 12
    bits, y = send_frames(np.random.default_rng(length), link, 2, ebn0_db)
    symbols = len(y) - len(link.taps) + 1
    assert bits.size / (symbols * link.tau * (1 + beta_h)) == pytest.approx(efficiency, abs=0.002)
    np.testing.assert_array_equal(ftnlsd.receive(link, y, link.noise_var(ebn0_db)), bits)


@pytest.mark.parametrize("efficiency", [1, 1.37, 2, 2.9, 3.75, 4.6, 6])
def test_it_decodes_within_a_decibel_of_shannons_limit(rng, efficiency):
    link = ftnlsd.best_link(efficiency)
    bits = rng.integers(0, 2, (6, link.info_bits))
    y = np.convolve(ftnlsd.modulate(link, bits), link.taps)
    n0 = np.sum(np.abs(y) ** 2) / bits.size / 10 ** ((shannon_db(efficiency) + 0.95) / 10)
    y += rng.normal(0, (n0 / 2) ** 0.5, 2 * len(y)).view(complex)
    np.testing.assert_array_equal(ftnlsd.receive(link, y), bits)


@pytest.mark.parametrize("efficiency", [0.5, 1, 3, 6.5])
@pytest.mark.parametrize("beta_h", [0.05, 0.1])
def test_its_waveform_stays_in_its_band(efficiency, beta_h):
    link = ftnlsd.best_link(efficiency, beta_h)
    power = np.abs(np.fft.fft(link.filters.transmit, 1 << 15)) ** 2
    is_outside = np.abs(np.fft.fftfreq(1 << 15, link.tau / link.sps)) > (1 + beta_h) / 2
    assert power[is_outside].sum() < 10**-4.5 * power.sum()


@given(st.sampled_from(HeavyLdpc.rates), st.integers(256, 3000) | st.integers(256, 64800))
def test_heavy_codes_have_any_length_and_correct_errors(rate, length):
    link = ldpc_link("qpsk", rate, length, code="ldpc-heavy", tau=1)
    assert link.info_bits == int(length * Fraction(rate))
    bits, y = send_frames(np.random.default_rng(length), link, 2, 7 if length < 2000 else 5.5)
    np.testing.assert_array_equal(ftnlsd.receive(link, y), bits)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((0.4,), "from 0.5 to 6.5"),
        ((float("nan"),), "from 0.5 to 6.5"),
        (("3",), "must be a number"),
        ((3, 0.01), "beta_h must be from 0.05"),
        ((3, 0.05, 100), "codeword_bits must be from 256"),
    ],
)
def test_what_it_cannot_do_is_refused_by_name(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        ftnlsd.best_link(*arguments)


def test_a_sweep_of_efficiencies_grows_and_plots(ber_command, tmp_path):
    flags = "--engine symbol --codeword-bits 600 --max-bits 1 --ebn0 9 --json r.json --resume"
    ber_command(*flags.split(), "--efficiency", 3)
    ber_command(*flags.split(), "--efficiency", "0.5,3", "--plot", "r.svg", "--csv", "r.csv")
    results = json.loads((tmp_path / "r.json").read_text())
    assert results["format"] == 3
    for point, efficiency in zip(results["points"], (0.5, 3), strict=True):
        link = ftnlsd.best_link(efficiency, codeword_bits=600)
        keys = ("tau", "beta_h", "modulation", "code", "code_rate", "shaping")
        assert [point[key] for key in keys] == [getattr(link, key) for key in keys]
        assert point["bits"] and not point["bit_errors"]
    said = ber_command("--efficiency", 3, "--tau", 0.9, status=2)[1]
    assert "give tau or efficiency, not both" in said
