def swaps(tour, rng, k=1):
    for _ in range(k):
        one, other = rng.integers(len(tour)), rng.integers(len(tour))
        tour[one], tour[other] = tour[other], tour[one]
