"""GNU Radio blocks: thin wrappers of link/, detect/ and modem/."""

# First, so that a missing GNU Radio is explained before anything imports it.
from . import runtime  # noqa: F401
