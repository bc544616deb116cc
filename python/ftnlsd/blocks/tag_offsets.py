"""Where a tag goes: from an item's number at a block's input to its number at the output.

Like GNU Radio's own filters, these leave the filters' delays out. So a tag on a bit reaches the
same bit of the receiver, or with several bits to a symbol, that symbol's first.
"""

from __future__ import annotations

from ..link.description import Link


def coded_bit(link: Link, info_bit: int) -> int:
    return -(-info_bit * link.coded_bits // link.info_bits)


def info_bit(link: Link, coded_bit: int) -> int:
    return coded_bit * link.info_bits // link.coded_bits


def _guard(link: Link) -> int:
    return len(link.taps) - 1 if link.framing == "block" else 0


def slot_of_bit(link: Link, bit: int) -> int:
    symbol = bit // link.bits_per_symbol
    return symbol + symbol // link.block_size * _guard(link)


def bit_of_slot(link: Link, slot: int) -> int:
    """A guard belongs to its block's last symbol."""
    block, within = divmod(slot, link.block_size + _guard(link))
    return (block * link.block_size + min(within, link.block_size - 1)) * link.bits_per_symbol
