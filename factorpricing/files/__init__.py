"""Private: bytes in, DataFrames out."""
