"""Whole algorithms, one module or package each."""
