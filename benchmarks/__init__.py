"""Measures rtfilter beside its peers in one run, and checks that their outputs agree."""
