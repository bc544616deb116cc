"""GNU Radio blocks: thin shells over link/, detect/ and modem/."""

# First, so that a missing GNU Radio is explained before anything imports it.
from . import runtime  # noqa: F401
