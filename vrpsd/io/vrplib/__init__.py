"""Reads and writes instance files in the VRPLIB format, which extends the TSPLIB format.

The library `vrplib` is not used for this. In version 2.2.0, its reader ignores node ids, knows only
two formats of matrices, stops at the letters EOF inside a word, and cannot name a faulty line. Its
writer numbers a section's rows itself, while a distribution needs several rows for one node.
"""
