"""Users' code as part of a run: what it is, its hash, and running exactly that."""
