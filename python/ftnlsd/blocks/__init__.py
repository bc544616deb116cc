"""GNU Radio blocks: thin shells over link/, detect/ and modem/."""

import importlib.util
import sys

if importlib.util.find_spec("gnuradio.gr") is None:
    raise ImportError(
        f"ftnlsd's blocks need GNU Radio 3.10, which {sys.executable} cannot import. Install it"
        " (Debian, Ubuntu: apt install gnuradio; or see https://wiki.gnuradio.org) and use its"
        " Python, or a venv made from that with --system-site-packages."
    )
