"""The two LDPC families, through encode and decode."""

from fractions import Fraction

import numpy as np
import pytest
from gnuradio import dtv, ftnlsd
from gnuradio.ftnlsd.codes.dvb_s2 import LDPC_GROUPS
from gnuradio.ftnlsd.codes.ldpc import Ldpc
from gnuradio.ftnlsd.codes.tables import shipped_tables
from gnuradio.ftnlsd.measure.yardsticks import standard_modes
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, ldpc_link, parity_checks, run_blocks

DVB_MODES = [(rate, length) for length, rates in LDPC_GROUPS.items() for rate in rates]


def noisy_llrs(rng, link, frames, ebn0_db):
    bits, noise_var = rng.integers(0, 2, (frames, link.info_bits)), link.noise_var(ebn0_db)
    return bits, 2 / noise_var * rng.normal(2.0 * ftnlsd.encode(link, bits) - 1, noise_var**0.5)


@pytest.mark.parametrize(("rate", "length"), DVB_MODES)
def test_dvb_s2_equals_gr_dtv(rng, rate, length):
    link = ldpc_link("qpsk", rate, length, code="dvb-s2")
    size = dtv.FECFRAME_NORMAL if length == 64800 else dtv.FECFRAME_SHORT
    mode = (dtv.STANDARD_DVBS2, size, getattr(dtv, "C" + rate.replace("/", "_")))
    bits = rng.integers(0, 2, (2, link.info_bits), np.uint8)
    encoders = dtv.dvb_bch_bb(*mode), dtv.dvb_ldpc_bb(*mode, dtv.MOD_OTHER)
    words = run_blocks(bits.ravel(), *encoders, dtype="u1").reshape(2, length)
    np.testing.assert_array_equal(ftnlsd.encode(link, bits), words)
    np.testing.assert_array_equal(ftnlsd.decode(link, 2.0 * words - 1), bits)


@pytest.mark.parametrize("row", standard_modes()[:11], ids=lambda row: row["code_rate"])
def test_dvb_s2_reaches_the_standard(rng, row):
    link = ldpc_link("qpsk", row["code_rate"], 64800, code="dvb-s2")
    # The standard's figure allows for 80 bits and 90 symbols of headers.
    assert (link.info_bits - 80) / 32490 == pytest.approx(float(row["bits_per_symbol"]), abs=6e-4)
    bits, llrs = noisy_llrs(rng, link, 6, float(row["esn0_db"]) + 0.15 - link.symbol_gain_db)
    np.testing.assert_array_equal(ftnlsd.decode(link, llrs), bits)


@pytest.mark.parametrize(("errors", "fails"), [(12, False), (13, True)])
def test_bch_mends_what_ldpc_cannot_see(rng, errors, fails):
    link = ldpc_link("qpsk", "3/4", 16200, code="dvb-s2")
    bits = rng.integers(0, 2, (1, link.info_bits))
    inner = ftnlsd.encode(link, bits)[:, : link.codec.systematic_bits]
    inner[0, rng.choice(inner.shape[1], errors, replace=False)] ^= 1
    table = link.codec.table()
    syndrome = parity_checks(*table)[:, : inner.shape[1]] @ inner[0]
    word = np.append(inner, np.cumsum(syndrome) % 2)
    found, failed = ftnlsd.decode(link, 20 * word - 10, return_failed=True)
    assert (failed, (found != bits).any()) == (fails, fails)


@given(st.sampled_from(Ldpc.rates), st.integers(256, 3000) | st.integers(256, 64800))
def test_any_length_has_its_rate_and_corrects_errors(rate, length):
    link = ldpc_link("bpsk", rate, length)
    assert (link.coded_bits, link.info_bits) == (length, int(length * Fraction(rate)))
    bits, llrs = noisy_llrs(np.random.default_rng(length), link, 2, 7 if length < 2000 else 5.5)
    found, failed = ftnlsd.decode(link, llrs, return_failed=True)
    np.testing.assert_array_equal(found, bits)
    assert not failed.any()


@pytest.mark.parametrize("rate", Ldpc.rates)
def test_light_bits_of_the_stored_tables_share_no_two_checks(rate):
    for length in (2048, 4096, 16384, 64800):
        table = shipped_tables("ldpc")[rate, length]
        matrix = parity_checks(
            *table._replace(addresses=[g for g in table.addresses if len(g) < 4])
        )
        shared = (matrix[: table.layers] @ matrix.T).tocoo()  # one lane stands for all
        assert shared.data[shared.row != shared.col].max() == 1


@pytest.mark.parametrize("code", ["ldpc", "dvb-s2"])
def test_failed_frames_are_told(rng, code):
    link = ldpc_link("qpsk", "2/3", 16200, code=code)
    bits, llrs = noisy_llrs(rng, link, 6, 4)
    llrs[1], llrs[2], llrs[3] = rng.normal(0, 3, 16200), 0, np.nan
    llrs[4, :1000], llrs[5] = np.nan, np.inf * (ftnlsd.encode(link, bits[5]) - 0.5)
    found, failed = ftnlsd.decode(link, llrs.reshape(2, 3, -1), return_failed=True)
    assert failed.tolist() == [[False, True, True], [True, False, False]]
    np.testing.assert_array_equal((found.reshape(6, -1) != bits).any(axis=1), failed.ravel())


def test_the_design_tool_makes_a_code_without_short_cycles(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "tools" / "design_ldpc")
    from lifting import lift
    from profiles import shape, shares_at
    from trial import median_threshold

    table = lift(*shape("3/4", 2048, shares_at("3/4")), seed=1)
    matrix = parity_checks(*table)
    shared = (matrix @ matrix.T).tocoo()
    assert shared.data[shared.row != shared.col].max() == 1
    assert 5.3 < median_threshold(table, "3/4", 2048, "16qam") < 5.9
