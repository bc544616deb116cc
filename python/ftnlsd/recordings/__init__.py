"""Files of IQ samples: SigMF, WAV and raw."""
