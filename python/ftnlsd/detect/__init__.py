"""The NumPy API over the kernels: detectors, decoders and the loops that join them."""
