"""What a sweep can be asked to do: each setting, and how it is read."""
