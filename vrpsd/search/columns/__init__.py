"""Column generation: a plan as a choice among routes, each of which is a column of an LP."""
