id: ftnlsd_burst_transmitter
label: FTN Burst Transmitter
category: '[FTN]'

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: amplitude
  label: RMS amplitude
  dtype: float
  default: 0.2

inputs:
- domain: message
  id: pdus

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ isinstance(link, ftnlsd.Link) }
- ${ link.framing == 'stream' and link.code == 'cc' and link.modulation in ('bpsk', 'qpsk') }
- ${ 0 < amplitude <= 1000 }

templates:
  imports: from gnuradio import ftnlsd
  make: ftnlsd.BurstTransmitter(${link}, ${amplitude})

documentation: |-
  Sends each PDU as one burst, with preamble, header, pilots and CRC. The link must have stream framing, BPSK or QPSK, and the (171, 133) code; its frame size and interleaver seed are not used.

  In: PDUs of 1 to 65535 bytes. A "sequence" entry in the metadata replaces the running number.
  Out: complex baseband at the given RMS amplitude, with packet_len, tx_sob and tx_eob tags.

file_format: 1
