from gnuradio.ftnlsd.detect.parallel import Threads
from hypothesis import given
from hypothesis import strategies as st


@given(st.integers(1, 5), st.integers(0, 500), st.integers(1, 70))
def test_tapered_parts_cover_the_items_and_end_small(threads, items, most):
    parts = [range(items)[part] for part in Threads(threads).tapered(items, most)]
    assert [item for part in parts for item in part] == list(range(items))
    assert all(0 < len(part) <= most for part in parts)
    assert len(parts) >= min(threads, items)
    assert threads == 1 or all(len(part) <= 4 for part in parts[-1:])
