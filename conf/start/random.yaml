mode: random
