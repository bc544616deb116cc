id: ftnlsd_burst_receiver
label: FTN Burst Receiver
category: '[FTN]'

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: detector
  label: Detector
  dtype: enum
  default: bcjr
  options: [dl-lsd, bcjr, ep, lsd]
  option_labels: [DL-LSD, BCJR, EP, LSD (noise radius)]
- id: iterations
  label: Iterations
  dtype: int
  default: 8
- id: list_size
  label: List size
  dtype: int
  default: 32
  hide: ${ 'all' if detector in ('bcjr', 'ep') else 'none' }
- id: model
  label: Radius model
  dtype: file_open
  default: ''
  hide: ${ 'part' if detector == 'dl-lsd' else 'all' }
- id: states
  label: States (0 = from Tau)
  dtype: int
  default: 0
  hide: ${ 'part' if detector == 'bcjr' else 'all' }
- id: threads
  label: Threads
  dtype: int
  default: 1
  hide: part
- id: sample_rate
  label: Sample rate (0 = from rx_rate)
  dtype: real
  default: 0
  hide: part

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: message
  id: pdus
  optional: true
- domain: message
  id: reports
  optional: true

asserts:
- ${ isinstance(link, ftnlsd.Link) }
- ${ link.framing == 'stream' and link.code == 'cc' and link.modulation in ('bpsk', 'qpsk') }
- ${ 1 <= iterations <= 100 }
- ${ 1 <= list_size <= min(65536, 2 ** link.block_size) }
- ${ not model or model in ('universal', 'compact-stream', 'compact-block', 'paper-0.6', 'paper-0.74') or __import__('os').path.isfile(model) }
- ${ states in (0, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024) }
- ${ 1 <= threads <= 256 }
- ${ sample_rate >= 0 }

templates:
  imports: from gnuradio import ftnlsd
  make: |-
    ftnlsd.BurstReceiver(${link}, '${detector}', iterations=${iterations},
        list_size=${list_size}, model=${model} or None, states=${states} or None, threads=${threads},
        sample_rate=${sample_rate} or None)

documentation: |-
  Finds bursts, tracks their gain, carrier and timing, and turbo decodes them. Modulation and code rate come from each burst's header; Tau, roll-offs and samples/symbol must match the transmitter's.

  In: complex baseband at any gain, with a carrier offset up to 1.5% of the symbol rate.
  pdus: each payload whose CRC holds.
  reports: a dict for every burst, whole or not, with sequence, crc_ok, snr_db, frequency_offset (cycles a sample) and more. It includes the radio's rx_freq and, given the sample rate, the burst's own rx_time. PDUs carry the same dict.

file_format: 1
