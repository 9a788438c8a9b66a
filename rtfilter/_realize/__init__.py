"""Sections in, the structures that run out: decoupled wherever that is accurate."""

from rtfilter._realize.plan import Realization, RealizedChain, realize

__all__ = ["Realization", "RealizedChain", "realize"]
