"""A user's detector in a sweep: how it is identified, and how it reaches the workers."""
