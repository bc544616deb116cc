"""The code's decoders for the rows of one layout."""

from __future__ import annotations

from ..codes.base import DecoderFactory, SoftDecoder
from .formats.payload import PayloadLayout


class PayloadDecoder:
    """A row has a codeword's slots, and the pilot before them."""

    def __init__(self, layout: PayloadLayout) -> None:
        self.layout = layout
        self._decoders: DecoderFactory | None = None
        self._shared: dict[int, SoftDecoder] = {}

    def decoders(self, passes: int) -> SoftDecoder:
        if self._decoders is None:  # only now, since a header may have nothing behind it
            # To the code's decoder, the pilots only fill the frame.
            order = self.layout.codec.order
            self._decoders = self.layout.code.decoders(self.layout.kernel.row_of(order, len(order)))
        return self._decoders(passes)

    def shared(self, passes: int) -> SoftDecoder:
        """For whole turbo loops in the kernel, which leave no state in it."""
        if (decoder := self._shared.get(passes)) is None:
            decoder = self._shared[passes] = self.decoders(passes)
        return decoder
