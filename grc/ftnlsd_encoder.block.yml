id: ftnlsd_encoder
label: FTN Encoder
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
  make: ftnlsd.Encoder(${link})

documentation: |-
  Encodes frames with the link's code. On a link with no code, it only frames.

  In: information bits, one to a byte.
  Out: coded bits. The last frame of a finite input is filled with zeros.

file_format: 1
