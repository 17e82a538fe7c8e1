"""Finds cases: in tables of cases and in the bundled suites, whose files it downloads."""
