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
- id: fill_gaps
  label: Zeros between bursts
  dtype: bool
  default: False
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
- ${ link.framing == 'stream' and (link.code == 'cc' and link.modulation in ('bpsk', 'qpsk') or link.code == 'ldpc' and link.modulation != 'bpsk') }
- ${ 0 < amplitude <= 1000 }
- ${ queue_size >= 1 }

templates:
  imports: from gnuradio import ftnlsd
  make: ftnlsd.BurstTransmitter(${link}, ${amplitude}, queue_size=${queue_size}, fill_gaps=${fill_gaps})
  callbacks:
  - set_fill_gaps(${fill_gaps})

documentation: |-
  Sends each PDU as one burst, with preamble, header, pilots and CRC. The link must have stream framing, and either BPSK or QPSK with the (171, 133) code, or QPSK to 256-QAM with the code ldpc; its frame and codeword sizes and its interleaver seed are not used. Soapy radios need zeros between bursts.

  In: PDUs of 1 to 65535 bytes. A "sequence" entry in the metadata replaces the running number; on an LDPC link, "modulation" and "code_rate" choose the mode. Other messages, and those that find the queue full, are dropped with a warning.
  Out: complex baseband at the given RMS amplitude, with packet_len, tx_sob and tx_eob tags, and a tag for each entry of the metadata, such as tx_time.

file_format: 1
