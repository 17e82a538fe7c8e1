"""What every algorithm sees: its run, budget, result and random stream."""
