"""Upper limits on the size of the input. Each is checked before the memory is allocated."""

from vrpsd.problem.errors import InputError, warn

MAX_CUSTOMERS = 10_000
MAX_CAPACITY = 1_000_000
MAX_DEMAND = 100_000_000
MAX_DEMAND_VALUES = 50_000_000  # possible demands, summed over the customers
MAX_DISTANCE = 1e15
MAX_CELLS = 110_000_000  # in one table of input; enough for the largest distance matrix
MAX_FILE_BYTES = 1_000_000_000
_SLOW_MULTIPLICATIONS = 2e10  # about a second of work


def check_customer_count(count: int) -> None:
    if count < 1:
        raise InputError("an instance needs a depot and at least one customer")
    if count > MAX_CUSTOMERS:
        raise InputError(f"{count:,} customers are beyond the limit of {MAX_CUSTOMERS:,}")


def check_demand_values(count: float) -> None:
    """Check the number of possible demand values, summed over all customers."""
    if count > MAX_DEMAND_VALUES:
        raise InputError(
            f"the demand distributions have over {MAX_DEMAND_VALUES:,} possible values in all, "
            "which is the limit; count in larger steps with --unit"
        )


def warn_if_slow(name: str, capacity: int, demand_values: int) -> None:
    """Warn if computing the exact cost of one tour takes about a second or more."""
    if (work := capacity * demand_values) > _SLOW_MULTIPLICATIONS:
        warn(
            f"{name}: one exact cost takes {work / 1e9:,.0f} billion multiplications, which "
            "no time limit cuts short; count in larger steps with --unit"
        )
