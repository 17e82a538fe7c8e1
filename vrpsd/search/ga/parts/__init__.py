"""The GA's parts: starts, which build the first tours, selections, crossovers and mutations."""
