mode: tournament
