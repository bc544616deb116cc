id: ftnlsd_deinterleaver
label: FTN Deinterleaver
category: '[FTN]'

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part

inputs:
- domain: stream
  dtype: float

outputs:
- domain: stream
  dtype: float

asserts:
- ${ isinstance(link, ftnlsd.Link) }

templates:
  imports: from gnuradio import ftnlsd
  make: ftnlsd.Deinterleaver(${link})

documentation: |-
  Undoes the FTN Interleaver.

  In and out: LLRs, ln P(1)/P(0).

file_format: 1
