id: ftnlsd_transmitter
label: FTN Transmitter
category: '[FTN]'

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ isinstance(link, ftnlsd.Link) }

templates:
  imports: from gnuradio import ftnlsd
  make: ftnlsd.Transmitter(${link})

documentation: |-
  Maps bits to the link's constellation and sends a pulse every Tau * T.

  In: bits, one to a byte.
  Out: complex baseband with unit energy for each bit. Peaks exceed 1, so scale it down before an SDR sink.

file_format: 1
