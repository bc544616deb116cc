"""A sweep's limits are checked before its work."""

import itertools

import pytest
from gnuradio import ftnlsd
from gnuradio.ftnlsd import typed
from gnuradio.ftnlsd.sim.point import Point
from gnuradio.ftnlsd.sim.sweep import Sweep

TAUS = "--tau 0.4:0.0001:0.9"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (TAUS, "at most 10000 points"),
        (f"{TAUS} --beta-h 0:0.001:1", "at most 10000 points"),
        (f"{TAUS} --ebn0 3 --list-size 8 16", "at most 10000 points"),
        (f"{TAUS} --echoes 2:0.5j --ebn0 3 4", "at most 10000 points"),
        (f"{TAUS} --target-fer 0.1 --detector ep bcjr", "at most 10000 points"),
        ("--frame-bits 90001:1:99999 --ebn0 3 4", "at most 10000 points"),
        ("--list-size 1:1:9999 --iterations 1:1:99", "at most 10000 points"),
        ("--ebn0" + " 0:0.001:9" * 5000, "at most 10000 points"),
        (f"{TAUS} --ebn0 3 --plot-exit x.svg", "at most 24 curves, not 5001"),
        (f"{TAUS} --ebn0 3 --workers 5000", "workers must be from 1 to 4096"),
        (f"{TAUS} --ebn0 3 --iterations 101", "iterations must be from 1 to 100"),
        (f"{TAUS} --esn0 100", "Eb/N0 in dB must be from -30 to 100"),
        ("--frame-bits 95000:1:100001 --ebn0 3", "frame_bits must be from 0 to 100000"),
    ],
    ids=lambda text: text[:60],
)
def test_no_receiver_is_built_for_a_sweep_that_is_too_large(ber_command, monkeypatch, flags, cause):
    monkeypatch.delattr(Point, "receiver")
    assert cause in ber_command(*flags.split(), status=2)[1]


@pytest.mark.parametrize("values", [range(10**15), itertools.count(), [range(9000)] * 10**5])
@pytest.mark.parametrize("key", ["ebn0", "code", "echoes"])
def test_an_endless_list_is_not_read_to_its_end(key, values):
    with pytest.raises(ValueError, match="at most 10000 points"):
        ftnlsd.sweep(**{key: values})


def test_the_count_is_exact_where_some_combinations_fall_away(monkeypatch):
    settings = {"code": "cc,none,dvb-s2", "code_rate": "1/2,7/8", "frame_bits": "100,200"}
    settings |= {"detector": "bcjr,dl-lsd", "list_size": "4,8", "iterations": "1,2", "ebn0": "3,4"}
    monkeypatch.setattr(typed, "MOST_VALUES", points := (2 * (4 + 1) + 2) * 3 * 2)
    assert len(Sweep(settings).points) == points
    monkeypatch.setattr(typed, "MOST_VALUES", points - 1)
    with pytest.raises(ValueError, match="at most"):
        Sweep(settings)
