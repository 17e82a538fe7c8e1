"""Says which keys of a run's settings concern its algorithm, its budget or its version.

Studies store these keys, and are read without the algorithms. So the keys are named here, and a
test holds them to the fields of `GeneticAlgorithm` and `Budget`.
"""

BUDGET_KEYS = ("time_limit", "generations", "stagnation", "evaluations")
# The settings that tell versions apart: of the user's code, of a built-in algorithm, and of the
# way in which runs are seeded.
VERSION_KEYS = ("code", "revision", "streams")
# The features of the GA that can be turned on and off.
SWITCHES = ("local_search", "mles", "archive")
# The algorithm's settings that are typed without the prefix "algo.".
UNPREFIXED_KEYS = ("pop", *SWITCHES, "start", "selection", "crossover", "mutation")


def is_algorithm_specific(key: str) -> bool:
    """Return whether a key means something else, or nothing, for another algorithm."""
    return key.startswith("algo.") or key in ("code", "revision")


def is_algorithm_setting(key: str) -> bool:
    """Return whether a key describes the algorithm, and not its budget or its problem."""
    return is_algorithm_specific(key) or key.partition(".")[0] in ("algo", *UNPREFIXED_KEYS)
