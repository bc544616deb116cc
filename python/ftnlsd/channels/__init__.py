"""What lies between transmitter and receiver. None of it needs GNU Radio to be imported."""
