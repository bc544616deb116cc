id: ftnlsd_burst_transmitter
label: FTN Burst Transmitter
category: '[FTN]'

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
  hide: part
- id: amplitude
  label: RMS amplitude
  dtype: float
  default: 0.2
- id: queue_size
  label: Queue (PDUs)
  dtype: int
  default: 8192
  hide: part

inputs:
- domain: message
  id: pdus

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ isinstance(link, ftnlsd.Link) }
- ${ link.framing == 'stream' and link.code == 'cc' and link.modulation in ('bpsk', 'qpsk') }
- ${ 0 < amplitude <= 1000 }
- ${ queue_size >= 1 }

templates:
  imports: from gnuradio import ftnlsd
  make: ftnlsd.BurstTransmitter(${link}, ${amplitude}, queue_size=${queue_size})

documentation: |-
  Sends each PDU as one burst, with preamble, header, pilots and CRC. The link must have stream framing, BPSK or QPSK, and the (171, 133) code; its frame size and interleaver seed are not used.

  In: PDUs of 1 to 65535 bytes. A "sequence" entry in the metadata replaces the running number. Other messages, and those that find the queue full, are dropped with a warning.
  Out: complex baseband at the given RMS amplitude, with packet_len, tx_sob and tx_eob tags, and a tag for each entry of the metadata, such as tx_time.

file_format: 1
