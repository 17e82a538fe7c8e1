"""Builds problem instances from lists, numpy arrays and pandas DataFrames."""

# This keeps `help` from spelling out the long union behind `ArrayLike`.
from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence, Sized
from decimal import Decimal
from numbers import Real
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from vrpsd.io.days import resolve_absent
from vrpsd.io.draft import Customer, Draft, Stated, StatedDistribution, add_days
from vrpsd.io.finishing import finish
from vrpsd.io.given_fleet import with_stated_types
from vrpsd.io.inputs import note_inputs
from vrpsd.io.roads import NO_ROAD, Measure
from vrpsd.io.sheets.grid import Row
from vrpsd.io.sheets.headers import WINDOW_ROLES, Headers
from vrpsd.io.sheets.sheet import Sheet
from vrpsd.io.sites import add_sites
from vrpsd.io.tables.customers import CustomerTable
from vrpsd.io.tables.fleet_table import check_names_no_places
from vrpsd.io.times import StatedWindow, Time, add_windows, reading_windows
from vrpsd.io.travel import StatedMatrix, add_matrices, check_stated
from vrpsd.problem import portable
from vrpsd.problem.demand import NEGLIGIBLE, Demand
from vrpsd.problem.errors import InputError, counted, located, require_positive
from vrpsd.problem.instance import Instance
from vrpsd.problem.option_types import ArrayKeywords, FrameKeywords
from vrpsd.problem.options import Kind, Options, takes_options
from vrpsd.problem.size_limits import check_customer_count, check_demand_values
from vrpsd.problem.units import is_timedelta, option_amount, timedelta_minutes

_MEAN_TOLERANCE, _FINE_VALUES = 1e-3, 1000
_MAX_MEAN_SHIFT = 0.02  # the share by which cutting a distribution off at zero may move its mean
# The kinds of options that apply only to files, and those that apply only to files or tables.
_FILE_OPTIONS: tuple[Kind, ...] = ("file", "file_part")
_FILE_AND_TABLE_OPTIONS: tuple[Kind, ...] = (*_FILE_OPTIONS, "table")


@takes_options(without=_FILE_AND_TABLE_OPTIONS)
def from_arrays(
    demands: Sequence[Any] | np.ndarray | None = None,
    capacity: float | None = None,
    *,
    coordinates: ArrayLike | None = None,
    distances: ArrayLike | None = None,
    durations: ArrayLike | None = None,
    time_windows: Sequence[Any] | np.ndarray | None = None,
    days: ArrayLike | None = None,
    name: str = "instance",
    **options: Unpack[ArrayKeywords],
) -> Instance:
    """Build an instance from a demand per customer, and from coordinates or distances.

    Args:
        demands: One entry per customer, without the depot. Each is a number, a {value: probability}
            mapping, or a frozen scipy.stats distribution. It may be None if `days` is given.
        capacity: The vehicle capacity, which is required.
        coordinates: A row (x, y) per node, with the depot first.
        distances: A square matrix with the depot first, which is used in place of Euclidean
            distances. An entry of inf means that there is no direct road.
        durations: A matrix of travel times in minutes, laid out like `distances`.
        time_windows: A pair (opens, closes) per node, with the depot first. A time is a number or
            a clock time such as "07:30", and None is no limit.
        days: Observed demands, with a row per day, a column per customer, and NaN where a value is
            missing. They give the distribution of each customer whose demand is a number, or of all
            customers if `demands` is None.
        name: The name of the instance.
        **options: The keywords below. `service_time` may also be a list with a time per customer.
            The nodes have the ids 0, 1, 2, ..., and those that are depots of vehicle types or
            places to refill at need an entry of 0 in `demands`.

    Returns:
        The instance.

    Raises:
        InputError: If the data or the value of an option cannot be used.

    Examples:
        >>> points = [(0, 0), (0, 3), (4, 3)]
        >>> instance = vrpsd.from_arrays([4, {2: 0.5, 8: 0.5}], 10, coordinates=points)
        >>> instance.demands[1].mean
        5.0
    """
    given = Options.given({**options, "capacity": capacity}, without=_FILE_AND_TABLE_OPTIONS)
    headers = Headers(ignore=given.ignore)
    files, given = given.files().values(), with_stated_types(given, headers)
    headers.check_all_found()
    if demands is None and days is not None:
        places = coordinates if coordinates is not None else distances
        count = len(places) - 1 if isinstance(places, Sized) else None
        demands = [0] * table_of_days(days, count).shape[1]
    if isinstance(demands, Mapping | str) or not isinstance(demands, Sized):
        raise InputError("demands must be a list with one entry per customer")
    check_customer_count(len(demands))
    customers = [Customer(str(number)) for number in range(1, len(demands) + 1)]
    _set_demands(customers, list(demands), given.unit)
    size = len(customers) + 1
    draft = Draft(name, "0", customers)
    if coordinates is not None:
        draft.coordinates = _float_array("coordinates", coordinates, (size, 2))
    if distances is not None:
        draft.distances = _float_array("distances", distances, (size, size))
    if durations is not None:
        draft.durations = _float_array("durations", durations, (size, size))
    if time_windows is not None:
        with reading_windows(draft, given):
            add_windows(draft, _stated_windows(time_windows, size), given)
    if days is not None:
        draft.days = table_of_days(days, len(customers))
    add_sites(draft, given)
    if draft.days is not None:
        add_days(draft, resolve_absent(draft.days, draft.labels[1:], given.absent, name), "days")
    if draft.sites and np.ndim(given.service_time) == 1 and len(given.service_time) == size - 1:
        times = [0, *given.service_time]  # like `demands`, it has entries for the sites
        given.service_time = [times[row] for row in draft.positions[1 : len(draft.labels)]]
    note_inputs(instance := finish(draft, given), files)
    return instance


@takes_options(without=_FILE_OPTIONS)
def from_dataframe(
    frame: Any,
    capacity: float | str | None = None,
    *,
    distances: ArrayLike | None = None,
    durations: ArrayLike | None = None,
    name: str = "instance",
    **options: Unpack[FrameKeywords],
) -> Instance:
    """Build an instance from a pandas DataFrame with a row for the depot and for each customer.

    Args:
        frame: The table, with the columns of a customer CSV file, such as id, x, y and demand. The
            index is used if there is no `id` column. A cell under `demand` may hold a number, a
            {value: probability} mapping, or a frozen scipy.stats distribution.
        capacity: The vehicle capacity.
        distances: A square DataFrame labelled by the ids, or an array in the order of the rows of
            `frame`. NaN means that there is no direct road. By default, distances follow from the
            coordinates.
        durations: Travel times in minutes, in either form that `distances` takes.
        name: The name of the instance.
        **options: The keywords below.

    Returns:
        The instance.

    Raises:
        InputError: If the data or the value of an option cannot be used.

    Examples:
        >>> import pandas as pd
        >>> table = pd.DataFrame({"id": ["depot", "a"], "x": [0, 4], "y": [0, 3], "demand": [0, 5]})
        >>> vrpsd.from_dataframe(table, capacity=10, demand="poisson").labels
        ('depot', 'a')
    """
    given = Options.given({**options, "capacity": capacity}, without=_FILE_OPTIONS)
    headers = Headers(given.columns, given.ignore)
    files, given = given.files().values(), with_stated_types(given, headers)
    names = [str(column).strip() for column in frame.columns]
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    id_columns = headers.candidates(names, ("id",)).get("id", [])
    # An index other than 0, 1, 2, ... is preferred to a column whose header only suggests ids.
    if not id_columns or (id_columns[0].rank > 0 and list(frame.index) != list(range(len(frame)))):
        names = ["id", *names]
        cells = [[label, *row] for label, row in zip(frame.index, cells, strict=True)]
    roles = headers.roles(names, ("id", "demand"))
    # The table reader takes only text, so distributions are set aside and attached afterwards.
    distributions = {}
    if "demand" in roles:
        column = roles["demand"]
        for number, row in enumerate(cells):
            if not isinstance(row[column], Real | Decimal | str):
                distributions[f"row {number}"], row[column] = row[column], ""
    rows = [Row(f"row {i}", [str(cell).strip() for cell in row]) for i, row in enumerate(cells)]
    table = CustomerTable(name, Sheet(Row("columns", names), rows, ","), headers, given)
    headers.check_all_found()
    check_names_no_places(headers, table.labels)
    with_demand = {index for index, row in enumerate(rows) if row.place in distributions}
    draft = table.to_draft(has_distances=distances is not None, with_history=with_demand)
    with_distribution = [
        customer for customer in draft.customers if customer.place in distributions
    ]
    _set_demands(
        with_distribution,
        [distributions[customer.place] for customer in with_distribution],
        given.unit,
    )
    add_matrices(
        draft,
        None if distances is None else _stated_matrix(distances, draft, "distance"),
        None if durations is None else _stated_matrix(durations, draft, "duration"),
    )
    add_sites(draft, given)
    note_inputs(instance := finish(draft, given), files)
    return instance


def _stated_matrix(given: Any, draft: Draft, measure: Measure) -> StatedMatrix:
    """Return a DataFrame or an array over the rows of a table as a matrix over the draft's nodes.
    It may have all rows, or only those that are planned."""
    is_cut = isinstance(given, Sized) and len(given) == len(draft.labels)
    nodes = draft if is_cut else draft.with_left_out()
    order = np.argsort(nodes.positions, kind="stable")
    labels, what = nodes.labels, f"{measure}s"
    ids = [labels[node] for node in order]
    matrix = _float_array(what, given, (len(ids),) * 2)
    matrix[np.isnan(matrix)] = NO_ROAD
    axes = getattr(given, "axes", (ids, ids))
    matrix = matrix[np.ix_(*(_axis_positions(labels, axis, ids, what) for axis in axes))]
    check_stated(matrix, nodes, measure)
    return StatedMatrix(matrix, None, what)


def _stated_windows(given: Any, size: int) -> list[StatedWindow]:
    rows = given.to_numpy() if hasattr(given, "to_numpy") else given
    if not isinstance(rows, Collection) or isinstance(rows, Mapping | str) or len(rows) != size:
        raise InputError(
            f"time_windows must have {size} pairs (opens, closes), for the depot and "
            f"{counted(size - 1, 'customer')}"
        )
    windows = []
    for node, row in enumerate(rows):
        with located(place := f"time_windows[{node}]"):
            pair = (None, None) if row is None else row
            if not isinstance(pair, Collection) or isinstance(pair, str) or len(pair) != 2:
                raise InputError(f"a window is a pair (opens, closes), not {row!r}")
            windows.append(StatedWindow(place, *map(_stated_time, WINDOW_ROLES, pair)))
    return windows


def _stated_time(name: str, given: Any) -> Time | None:
    """Return one end of a window from a number, a text or a time object, or None for no limit."""
    if str(given).lower() in ("none", "nan", "nat", "<na>"):
        return None
    return Time(*option_amount(name, given if is_timedelta(given) else str(given)))


def table_of_days(days: ArrayLike, customers: int | None) -> np.ndarray:
    """Return daily demands as a new float array with a row per day and a column per customer. An
    array is transposed if only its number of rows equals `customers`."""
    try:
        table = np.array(days, dtype=float)
    except (TypeError, ValueError):
        raise InputError("days must be a table of numbers") from None
    if table.ndim != 2 or not table.size or customers not in (None, *table.shape):
        raise InputError(
            f"days must have a row per day and a column for each of {customers or 'the'} "
            f"customers, not the shape {table.shape}"
        )
    return table if customers in (None, table.shape[1]) else table.T


def _axis_positions(node_ids: list[str], axis: Any, ids: list[str], what: str) -> list[int]:
    """Return the position of each of the `node_ids` along one axis of a matrix. An axis that is
    only numbered 0, 1, 2, ... is taken to be in the order of `ids`, which is the table's."""
    labels = [str(label).strip() for label in axis]
    if set(labels) != set(ids):
        if labels != [str(number) for number in range(len(ids))]:
            raise InputError(f"the labels of {what} are not the ids of the table")
        labels = ids
    position = {label: number for number, label in enumerate(labels)}
    return [position[label] for label in node_ids]


def _float_array(what: str, values: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    try:
        if (kind := np.asarray(values).dtype.kind) == "m" and what == "durations":
            values = timedelta_minutes(values)
        elif kind in "mM":  # as floats, these would count in a unit that nobody has chosen
            raise TypeError
        table = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be a table of numbers") from None
    if table.shape != shape:
        raise InputError(
            f"{what} must have shape {shape}, for the depot and {shape[0] - 1} customers, "
            f"not {table.shape}"
        )
    return table


def _set_demands(customers: list[Customer], demands: list[Any], unit: Any) -> None:
    """Store each demand in its customer, as a nominal demand or as a distribution."""
    unit, _ = option_amount("unit", unit)
    if unit is not None:
        require_positive("unit", unit)
    size = 0
    for customer, demand in zip(customers, demands, strict=True):
        customer.place = f"customer {customer.label}"
        if isinstance(demand, Real | Decimal):
            customer.nominal = Stated(float(demand), customer.place)
            continue
        with located(customer.place):
            customer.distribution = _distribution(demand, unit or 1, size)._replace(
                place=customer.place
            )
        size += len(customer.distribution.values)


def _distribution(demand: Any, unit: float, size_so_far: int) -> StatedDistribution:
    """Return one customer's distribution, without its place.

    The negligible tails of a scipy distribution are cut off, and a continuous one is discretised to
    the multiples of `unit`, or more finely if that moves its mean. `size_so_far` counts the values
    of earlier customers, for the limit on their total.
    """
    if isinstance(demand, Demand):
        return StatedDistribution(demand.values.astype(float), demand.probabilities, "")
    if isinstance(demand, Mapping) and demand:
        values, probabilities = _float_array("the demand", list(demand.items()), (len(demand), 2)).T
        return StatedDistribution(values, probabilities, "")
    if not hasattr(demand, "ppf"):
        raise InputError(
            "a demand is a number, a {value: probability} mapping or a frozen scipy.stats "
            f"distribution, not {type(demand).__name__}"
        )
    discrete = hasattr(demand, "pmf")
    step = 1 if discrete else unit
    try:
        low, high = (float(demand.ppf(share)) / step for share in (NEGLIGIBLE, 1 - NEGLIGIBLE))
    except TypeError:
        raise InputError("a distribution must be frozen, with one value per parameter") from None
    if not low <= high:
        raise InputError("the distribution's parameters are invalid")
    check_demand_values(size_so_far + high - max(low, 0))
    if discrete:
        values = np.arange(low, high + 1)
        return StatedDistribution(values, demand.pmf(values), "")
    stated = float(demand.mean())
    for parts in (1, max(_FINE_VALUES // math.ceil(high - low + 1), 2)):
        values = np.arange(max(np.floor(low * parts), 0), max(np.ceil(high * parts), 0) + 1)
        weights = np.diff(demand.cdf((np.append(values, values[-1] + 1) - 0.5) * step / parts))
        if weights.sum() < 0.5:
            raise InputError("the distribution is mostly negative")
        values, weights = values * step / parts, weights / weights.sum()
        mean = portable.dot(values, weights)
        if abs(mean - stated) <= _MEAN_TOLERANCE * stated and not demand.std() < step:
            break
    if abs(mean - stated) > _MAX_MEAN_SHIFT * stated:
        raise InputError(
            f"the distribution reaches so far below zero that its mean of {stated:.4g} would "
            f"become {mean:.4g}; use one that cannot, such as gamma"
        )
    if abs(mean - stated) > _MEAN_TOLERANCE * stated:
        values *= stated / mean
    return StatedDistribution(values, weights, "", is_continuous=True)
