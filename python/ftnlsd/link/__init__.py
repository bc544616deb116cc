"""What is sent: pulses, the ISI model, code, interleaver and mapping."""
