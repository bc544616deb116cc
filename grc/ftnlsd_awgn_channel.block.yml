id: ftnlsd_awgn_channel
label: FTN AWGN Channel
category: '[FTN]'

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: ebn0_db
  label: Eb/N0 (dB)
  dtype: float
  default: 6
- id: seed
  label: Seed
  dtype: int
  default: 0
  hide: part

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ isinstance(link, ftnlsd.Link) }
- ${ -30 <= ebn0_db <= 100 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import ftnlsd
  make: ftnlsd.AwgnChannel(${link}, ${ebn0_db}, ${seed})
  callbacks:
  - set_ebn0_db(${ebn0_db})

documentation: |-
  Adds white Gaussian noise to the FTN Transmitter's output. Eb is the energy of an information bit, so code rate and tail bits count. Eb/N0 can change while the flowgraph runs.

file_format: 1
