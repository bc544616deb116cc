"""What is sent: the Link, constellations, pulses and the interleaver."""
