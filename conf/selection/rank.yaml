mode: rank
