title: gr-ftnlsd
version: 0.1.0
brief: Faster-than-Nyquist signalling, with a deep-learning list sphere decoder and a burst modem
tags: [sdr, faster-than-nyquist, equalisation, ldpc, modem]
author: [The gr-ftnlsd contributors]
copyright_owner: [The gr-ftnlsd contributors]
license: GPL-3.0-or-later
gr_supported_version: ['3.10']
description: |-
  Blocks, a NumPy API and commands for links that send symbols faster than the Nyquist rate: LDPC
  and convolutional codes, QAM, turbo equalisation, BER sweeps and a burst modem. It includes the
  list sphere decoder of arXiv:2204.07569.
file_format: 1
