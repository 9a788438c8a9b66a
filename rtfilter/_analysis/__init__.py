"""A realization in, an account of it out: data, text and plots."""
