id: ftnlsd_viterbi_decoder
label: FTN Decoder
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
  make: ftnlsd.Decoder(${link})

documentation: |-
  Decodes the link's code: by Viterbi's algorithm, or by belief propagation for LDPC. On a link with no code, it takes the signs.

  In: LLRs of coded bits, ln P(1)/P(0). NaN is an erasure.
  Out: information bits, one to a byte. A frame that an LDPC code could not decode is tagged frame_failed.

file_format: 1
