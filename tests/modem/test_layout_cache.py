from unittest import mock

from gnuradio.ftnlsd.modem.formats.base import Mode
from gnuradio.ftnlsd.modem.layout_cache import kept_for_recent

MODE = Mode("qpsk", "1/2")


def test_a_length_that_recurs_is_set_up_twice_and_no_more():
    make = mock.Mock(side_effect=lambda mode, length: [length])
    get, lengths = kept_for_recent(make), [40, 576, 1500] * 9
    assert [get(MODE, length) for length in lengths] == [[length] for length in lengths]
    assert make.call_count == 6


def test_long_bursts_do_not_drive_out_short_ones():
    get = kept_for_recent(lambda mode, length: [length])
    _, short, _, long = (get(MODE, length) for length in (40, 40, 1000, 1000))
    for length in range(1001, 1400):
        get(MODE, length)
    assert get(MODE, 40) is short
    assert get(MODE, 1000) is not long
