"""From a command line to records on disk."""
