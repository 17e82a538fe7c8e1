"""A tour and its policy, shown to people or written to files."""
