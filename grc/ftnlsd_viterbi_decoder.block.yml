id: ftnlsd_viterbi_decoder
label: FTN Viterbi Decoder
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
  dtype: byte

asserts:
- ${ isinstance(link, ftnlsd.Link) }

templates:
  imports: from gnuradio import ftnlsd
  make: ftnlsd.ViterbiDecoder(${link})

documentation: |-
  Finds each frame's most likely information bits. On a link with no code, it takes the signs.

  In: LLRs of coded bits, ln P(1)/P(0). NaN is an erasure.
  Out: information bits, one to a byte.

file_format: 1
