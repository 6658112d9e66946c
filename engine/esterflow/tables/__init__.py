"""Reading, writing and streaming tables."""
