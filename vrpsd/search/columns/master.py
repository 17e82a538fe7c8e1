"""The restricted master problem: the set partitioning linear program (LP) over some of the routes.

The solver HiGHS solves the LP, but no lower bound depends on its solution being right. Its duals
are only a guess at good Lagrange multipliers, and any multipliers of the right sign give a bound.
"""

from typing import Any

import numpy as np

from vrpsd.problem import portable
from vrpsd.search.columns.cuts import Cuts, Duals
from vrpsd.search.columns.incumbent import Incumbent, VehicleRange
from vrpsd.search.columns.route_pool import NO_ROUTES, RoutePool

_PLAN_COST = 1e4  # costs are scaled so that a plan costs this, to suit HiGHS's absolute tolerances
_ROUNDING = 1e-11  # the margin of a bound, relative to the sizes of its terms
_ITERATIONS_PER_CALL = 1000  # of the simplex method; the budget is checked between calls to HiGHS
_MAX_CALLS = 100
_MIN_VALUE = 1e-6  # a route with no more than this value is not part of the solution
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4  # values of HiGHS's option `simplex_strategy`
_OPTIONS = {"output_flag": False, "presolve": "off", "solver": "simplex", "parallel": "off"}
_OPTIONS |= {"simplex_scale_strategy": 0}


class Master:
    """The set partitioning linear program (LP) over a changing list of routes and cuts.

    Row 0 keeps the number of routes within `vehicles`, row c has customer c visited once, and the
    cuts follow. The first columns are artificial variables that keep the LP feasible. Each adds 1
    to or takes 1 from row 0 or a customer's row, and costs as much as a whole plan. The routes'
    columns follow.

    Attributes:
        routes: The LP's routes, in the order of their columns.
        cuts: The LP's cuts, in the order of their rows.
        values: Each route's value in the last solution, or 0 for a route added since.
        vehicles: The range that the number of routes must lie in.
    """

    def __init__(self, incumbent: Incumbent, vehicles: VehicleRange) -> None:
        self._incumbent, self.vehicles = incumbent, vehicles
        self._nodes = len(incumbent.mean_demands)
        self._cost_unit = (incumbent.cost_scale or 1) / _PLAN_COST  # the true cost of 1 in the LP
        self._num_artificials = 2 * self._nodes
        self.routes, self.cuts = NO_ROUTES, Cuts.none(self._nodes)
        self._lp, self._simplex_method = _new_lp(), _PRIMAL_SIMPLEX
        lower, upper = np.ones((2, self._nodes))
        lower[0], upper[0] = vehicles
        self._lp.addRows(self._nodes, lower, upper, *_sparse(np.zeros((self._nodes, 0))))
        artificials = np.vstack([np.eye(self._nodes), -np.eye(self._nodes)])
        self._add_columns(np.full(self._num_artificials, _PLAN_COST), artificials)
        self.values = np.zeros(0)

    def _add_columns(self, costs: np.ndarray, columns: np.ndarray) -> None:
        """Row i of `columns` has the coefficients of the i-th new variable."""
        count = len(costs)
        self._lp.addCols(count, costs, np.zeros(count), np.full(count, np.inf), *_sparse(columns))

    def _scaled_costs(self, routes: RoutePool) -> np.ndarray:
        return np.minimum(routes.costs / self._cost_unit, 100 * _PLAN_COST)

    def add_routes(self, routes: RoutePool) -> None:
        columns = np.hstack([routes.visits(self._nodes), self.cuts.coefficients(routes)])
        self._add_columns(self._scaled_costs(routes), columns)
        self.routes = self.routes + routes
        self.values = np.append(self.values, np.zeros(len(routes)))

    def add_cuts(self, cuts: Cuts) -> None:
        # An artificial visit to a customer counts in capacity cuts, so that the LP stays feasible.
        artificials = np.zeros((len(cuts), self._num_artificials))
        artificials[:, : self._nodes] = cuts.members & cuts.is_capacity[:, None]
        rows = np.hstack([artificials, cuts.coefficients(self.routes).T])
        lower = np.where(cuts.is_capacity, cuts.right_sides, -np.inf)
        upper = np.where(cuts.is_capacity, np.inf, cuts.right_sides)
        self._lp.addRows(len(cuts), lower, upper, *_sparse(rows))
        self.cuts, self._simplex_method = self.cuts + cuts, _DUAL_SIMPLEX

    def restrict(self, is_allowed: np.ndarray, vehicles: VehicleRange) -> None:
        """Allow only the flagged routes and so many `vehicles`, in place of any earlier limits."""
        count, upper = len(is_allowed), np.where(is_allowed, np.inf, 0)
        columns = np.arange(count, dtype=np.int32) + self._num_artificials
        self._lp.changeColsBounds(count, columns, np.zeros(count), upper)
        self._lp.changeRowBounds(0, *vehicles)
        self.vehicles, self._simplex_method = vehicles, _DUAL_SIMPLEX

    def set_dual_box(self, centre: np.ndarray | None, radius: np.ndarray | float = 0) -> None:
        """Keep each customer's dual within `radius` of its `centre`, which is box stabilisation.

        The arrays are indexed by node. A `centre` of None removes the box. The box is imposed
        through the costs of the artificial variables.
        """
        costs = np.full((2, self._nodes), _PLAN_COST)
        if centre is not None:
            costs[:, 1:] = np.array([centre + radius, radius - centre])[:, 1:] / self._cost_unit
        self._lp.changeColsCost(costs.size, np.arange(costs.size, dtype=np.int32), costs.ravel())

    def _basic_variables(self) -> np.ndarray:
        """Return the variables in the simplex basis, or an empty array if there is no basis. A
        column is given by its index, and the slack of row r as -1 - r."""
        status, basic = self._lp.getBasicVariables()
        return np.asarray(basic) if status.name == "kOk" else np.zeros(0, dtype=int)

    def drop_routes(self, is_unwanted: np.ndarray) -> np.ndarray:
        """Remove the flagged routes that are not in the basis, and flag the routes that stay."""
        basic, is_kept = self._basic_variables(), ~is_unwanted
        is_kept[basic[basic >= self._num_artificials] - self._num_artificials] = True
        columns = np.flatnonzero(~is_kept).astype(np.int32) + self._num_artificials
        self._lp.deleteCols(len(columns), columns)
        self.routes, self.values = self.routes[is_kept], self.values[is_kept]
        return is_kept

    def drop_slack_cuts(self) -> None:
        """Remove the cuts whose slack variable is in the basis."""
        rows = -1 - self._basic_variables()
        rows = np.sort(rows[rows >= self._nodes]).astype(np.int32)
        self._lp.deleteRows(len(rows), rows)
        self.cuts = self.cuts[np.delete(np.arange(len(self.cuts)), rows - self._nodes)]

    def solve(self) -> Duals:
        """Solve the linear program, store the routes' values in `values`, and return the duals.

        The work counts towards the run's evaluations. If the budget or the limit on iterations ends
        the simplex method early, the duals are not optimal, but still give a valid bound.
        """
        lp, run, cost_scale = self._lp, self._incumbent.run, self._incumbent.cost_scale
        # Rescale once plans have become much cheaper, as happens with the first feasible plan.
        if 0 < cost_scale < self._cost_unit * _PLAN_COST / 2:
            self._cost_unit = cost_scale / _PLAN_COST
            columns = np.arange(len(self.routes), dtype=np.int32) + self._num_artificials
            lp.changeColsCost(len(columns), columns, self._scaled_costs(self.routes))
        lp.setOptionValue("simplex_strategy", self._simplex_method)
        for _ in range(_MAX_CALLS):
            per_iteration = 1 + lp.getNumNz() // 4000  # the evaluations that take equally long
            affordable = max(min(run.evaluations_left / per_iteration, _ITERATIONS_PER_CALL), 1)
            lp.setOptionValue("simplex_iteration_limit", int(affordable))
            lp.run()
            _, iterations = lp.getInfoValue("simplex_iteration_count")
            run.evaluations += 100 + max(iterations, 0) * per_iteration
            if run.stopped or lp.getModelStatus().name != "kIterationLimit":
                break
        solution, self._simplex_method = lp.getSolution(), _PRIMAL_SIMPLEX
        self.values = _finite_or_zeros(solution.col_value, lp.getNumCol())[self._num_artificials :]
        return self._to_duals(_finite_or_zeros(solution.row_dual, lp.getNumRow()) * self._cost_unit)

    def _to_duals(self, row_duals: np.ndarray) -> Duals:
        """Build `Duals` from a multiplier for each row of the linear program, in true cost units.

        Cuts whose multiplier is almost zero or has the wrong sign are left out. The objective value
        is computed here and not taken from the solver, so it is valid for any multipliers.
        """
        node_duals, cut_duals = row_duals[: self._nodes], row_duals[self._nodes :]
        binding = np.where(self.cuts.is_capacity, cut_duals, -cut_duals) > 1e-9 * self._cost_unit
        cuts, cut_duals = self.cuts[binding], cut_duals[binding]
        vehicles = self.vehicles.most if node_duals[0] < 0 else self.vehicles.fewest
        right_sides = np.concatenate([[vehicles], np.ones(len(node_duals) - 1), cuts.right_sides])
        duals = np.concatenate([node_duals, cut_duals])
        margin = _ROUNDING * portable.dot(np.abs(duals), right_sides)
        return Duals(node_duals, cuts, cut_duals, portable.dot(duals, right_sides) - margin)

    def support(self) -> tuple[RoutePool, np.ndarray]:
        """Return the routes with a positive value in the last solution, and those values."""
        chosen = np.flatnonzero(self.values > _MIN_VALUE)
        return self.routes[chosen], self.values[chosen]

    def branch_on_vehicles(self) -> list[VehicleRange]:
        """Split `vehicles` at the last solution's number of routes, with the nearer range last. The
        list is empty if that number is nearly whole, or not strictly inside the range."""
        (fewest, most), count = self.vehicles, self.values.sum().round(6)
        if not (0.1 < count % 1 < 0.9 and fewest < count < most):
            return []
        down, up = VehicleRange(fewest, int(count)), VehicleRange(int(count) + 1, most)
        return [down, up] if count % 1 > 0.5 else [up, down]


def _new_lp() -> Any:
    import highspy  # slow to import, and most runs don't need it

    lp = highspy.Highs()
    for name, value in _OPTIONS.items():
        lp.setOptionValue(name, value)
    return lp


def _finite_or_zeros(values: list[float], count: int) -> np.ndarray:
    """Return the solver's `values`, or `count` zeros if it has failed."""
    array = np.array(values)
    return array if len(array) == count and np.isfinite(array).all() else np.zeros(count)


def _sparse(matrix: np.ndarray) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    """Return a dense matrix in the compressed sparse row form that HiGHS takes: the number of
    nonzero entries, where each row's entries start, their column indices, and their values."""
    rows, columns = np.nonzero(matrix)
    starts = np.searchsorted(rows, np.arange(len(matrix))).astype(np.int32)
    return len(rows), starts, columns.astype(np.int32), matrix[rows, columns].astype(float)
