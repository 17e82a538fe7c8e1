"""Instances: their demand models, files, generator and the bundled suite."""
