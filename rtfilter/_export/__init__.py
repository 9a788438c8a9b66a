"""A realization in, a file for another tool out."""
