"""Reads and writes plans, as files and as text typed on a command line."""
