id: ftnlsd_interleaver
label: FTN Interleaver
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
  dtype: byte

asserts:
- ${ isinstance(link, ftnlsd.Link) }

templates:
  imports: from gnuradio import ftnlsd
  make: ftnlsd.Interleaver(${link})

documentation: |-
  Shuffles the bits of each frame, so that the detector's error bursts reach the decoder spread out. On a link with no code, it leaves them in order.

  In and out: coded bits, one to a byte.

file_format: 1
