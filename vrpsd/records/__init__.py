"""Reads and writes the files of a study.

`vrpsd.lab` writes studies, and `vrpsd.analysis` reads them. The published and best known costs that
results are compared with are also looked up here.
"""
