id: ftnlsd_ber_counter
label: FTN BER Counter
category: '[FTN]'

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: window
  label: Window (frames)
  dtype: int
  default: 0
- id: report
  label: Print at the end
  dtype: bool
  default: True

inputs:
- domain: stream
  dtype: byte
  label: sent
- domain: stream
  dtype: byte
  label: received

outputs:
- domain: stream
  dtype: float
  label: ber
  optional: true

asserts:
- ${ isinstance(link, ftnlsd.Link) }
- ${ 0 <= window <= 10000000 }

templates:
  imports: from gnuradio import ftnlsd
  make: ftnlsd.BerCounter(${link}, ${window}, ${report})

documentation: |-
  Compares two streams of bits, one to a byte. It buffers the sent bits, so they need no delay.

  Out: the bit error rate after each frame, over the last Window frames or, with 0, over all.

file_format: 1
