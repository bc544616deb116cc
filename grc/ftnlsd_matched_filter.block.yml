id: ftnlsd_matched_filter
label: FTN Matched Filter
category: '[FTN]'

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ isinstance(link, ftnlsd.Link) }

templates:
  imports: from gnuradio import ftnlsd
  make: ftnlsd.MatchedFilter(${link})

documentation: |-
  Filters the waveform and samples it every Tau * T, leaving the noise white.

  In: complex baseband with the transmitter's timing, phase and gain. For a radio, use the FTN Burst Receiver.
  Out: one sample for each symbol.

file_format: 1
