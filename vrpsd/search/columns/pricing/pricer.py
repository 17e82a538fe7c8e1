"""Solves the pricing problem of column generation: finds the routes of least reduced cost, or
enumerates all routes whose reduced cost is below a threshold."""

import numpy as np

from vrpsd.evaluation.dp.model import Model
from vrpsd.search.columns.bits import packed
from vrpsd.search.columns.cuts import Duals
from vrpsd.search.columns.incumbent import Incumbent
from vrpsd.search.columns.pricing.completion_bounds import (
    CompletionBounds,
    bounds_from_labels,
    trivial_bounds,
)
from vrpsd.search.columns.pricing.extension import generate_labels, trace_routes
from vrpsd.search.columns.pricing.labels import (
    UNLIMITED,
    PricingParameters,
    label_bytes,
    new_labels,
)
from vrpsd.search.columns.pricing.network import new_network
from vrpsd.search.columns.route_pool import RoutePool

MAX_SUBSET_ROWS = 128  # pricing ignores any further subset-row cuts
_NG_NEIGHBOURS = 8  # the nearest customers whose visits a label still remembers at a customer
# Shares of the memory. The rest is for the bounds and routes that are made from the labels.
_MEMORY_FOR_ROWS, _MEMORY_FOR_LABELS = 0.55, 0.12
_LABELS_SORTED_PER_SECOND = 2e6  # a sort cannot be halted, so it must fit into the time left
_TRIES_PER_EVALUATION = 4  # label extensions that count as one evaluation of the run's budget
_WIDE_BEAM = 32  # a backward pass with at least this beam width gets an exact forward pass
_FORWARD_BEAM = 4  # the greatest beam width of any other forward pass


class Pricer:
    """Finds routes of low reduced cost for column generation, with a labelling algorithm.

    Each search has two passes. A forward pass from the depot ignores recourse, and gives completion
    bounds. A backward pass then builds the routes with their expected costs.

    Exact pricing searches the ng-routes of Baldacci, Mingozzi and Roberti (2011), which may return
    to a customer after leaving its neighbourhood. It also ignores limits on time and overload. Both
    relaxations only add routes, so lower bounds stay valid.

    Attributes:
        label_count: The number of labels of the latest pass, or 0 if that pass gave up.
        bound_without_recourse: After an exact search, a lower bound on every route's reduced cost.
            It comes from the forward pass, so it is valid even if the search gave up.
    """

    def __init__(
        self, incumbent: Incumbent, megabytes: float, surrogate: Model | None = None
    ) -> None:
        self._incumbent, self._is_surrogate = incumbent, surrogate is not None
        model = surrogate or incumbent.model
        network = self.network = new_network(incumbent.run.instance, model)
        distances = self._distances = model.metric.matrix()
        with_restock = distances[:, :1] + distances[0] + model.restock_fee
        self._arc_lengths = np.minimum(distances, with_restock)
        # The completion bounds treat a failure like a restock. But after a failure the vehicle goes
        # on by way of the same customer, which can be this much shorter than the direct way.
        savings = distances[0] - distances[0][:, None] - self._arc_lengths
        self._max_shortcut = max(float(savings.max()), 0)
        nodes, both_ways = len(distances), (distances + distances.T)[:, 1:]
        nearest = 1 + np.argsort(both_ways, kind="stable")[:, :_NG_NEIGHBOURS]
        is_neighbour = np.eye(nodes, dtype=bool)
        np.put_along_axis(is_neighbour, nearest, True, 1)
        # Customers with a tiny demand are never forgotten, or a route could cycle among them almost
        # without end.
        self._ng_sets = packed(is_neighbour | (incumbent.mean_demands < incumbent.max_load / 100))
        words = self._ng_sets.shape[1] + MAX_SUBSET_ROWS // 64
        self.max_labels = max(int(_MEMORY_FOR_LABELS * 1e6 * megabytes / label_bytes(words)), 2)
        rows = max(int(_MEMORY_FOR_ROWS * 1e6 * megabytes / network.lower_pmf[0].nbytes), 1)
        self._labels = new_labels(network, self.max_labels, rows, words)
        self.label_count, self.bound_without_recourse = 0, -np.inf

    def price(
        self, duals: Duals, beam_width: int, max_routes: int, max_labels: int
    ) -> tuple[RoutePool, float] | None:
        """Return up to `max_routes` routes of negative reduced cost, and the least reduced cost
        found, which is 0 if there is no such route.

        A `beam_width` of `UNLIMITED` makes the search exact. Returns None if the search needs more
        than `max_labels` labels, or runs out of memory or budget.
        """
        parameters = self._parameters(duals, beam_width, 0.0, is_enumeration=False)
        if (found := self._search(parameters, max_labels)) is None:
            return None
        chosen, reduced = found
        # For variety, the best route of each first customer goes before the second best of any.
        firsts = self._labels.links["customer"][chosen]
        order = np.lexsort((reduced, firsts))
        ranks = np.arange(len(order)) - np.searchsorted(firsts[order], firsts[order])
        routes = self._to_routes(chosen[order[np.lexsort((reduced[order], ranks))[:max_routes]]])
        if self._is_surrogate:
            routes = self._incumbent.feasible_routes(routes.stops)
        return routes, float(reduced.min(initial=0))

    def enumerate_routes(
        self,
        duals: Duals,
        beam_width: int,
        threshold: float,
        max_labels: int,
        max_routes: int = UNLIMITED,
    ) -> RoutePool | None:
        """Return feasible routes whose reduced cost is below `threshold`, with exact costs and one
        route per set of customers. Only the `max_routes` of least reduced cost are considered.

        With a `beam_width` of `UNLIMITED` and the exact model, the result is complete: if all the
        cheapest orders of a set are below the threshold, it has one of them. Returns None if the
        search needs more than `max_labels` labels, or runs out of memory or budget.
        """
        parameters = self._parameters(duals, beam_width, threshold, is_enumeration=True)
        if (found := self._search(parameters, max_labels)) is None:
            return None
        chosen, reduced = found
        if len(chosen) > max_routes:
            chosen = chosen[np.argsort(reduced, kind="stable")[:max_routes]]
        routes, nodes = self._to_routes(chosen), len(self._distances)
        if self._is_surrogate:  # the result proves nothing, so rough costs may choose the orders
            routes = routes.cheapest_orders(nodes)
        # A label's cost is the difference of two sums that contain the duals. With large duals it
        # has lost too many digits for a proof, so the route evaluator costs each route afresh.
        exact = self._incumbent.feasible_routes_within_budget(routes.stops)
        return None if exact is None else exact.cheapest_orders(nodes)

    def _parameters(
        self, duals: Duals, beam_width: int, threshold: float, *, is_enumeration: bool
    ) -> PricingParameters:
        """Turn the duals into a backward pass's input. Only exact pricing may repeat a customer."""
        cuts, nodes = duals.cuts, len(self._distances)
        arc_duals = np.repeat(-duals.node_duals[:, None], nodes, axis=1)
        arc_duals[0] += self._incumbent.evaluator.vehicle_cost
        for cut in np.flatnonzero(cuts.is_capacity):
            arc_duals[np.ix_(~cuts.members[cut], cuts.members[cut])] -= duals.cut_duals[cut]
        # Leaving out a subset-row cut only lowers reduced costs, so bounds stay valid.
        subset_rows = np.flatnonzero(~cuts.is_capacity)[:MAX_SUBSET_ROWS]
        masks, own_bits = cuts[subset_rows].masks(), packed(np.eye(nodes, dtype=bool))
        uses_ng_routes = beam_width == UNLIMITED and not is_enumeration
        remembered = self._ng_sets if uses_ng_routes else ~np.zeros_like(own_bits)
        return PricingParameters(
            arc_duals=arc_duals,
            arc_lengths=self._arc_lengths,
            keep_masks=np.hstack([remembered, masks.memory]),
            flip_masks=np.hstack([own_bits, masks.members]),
            customer_words=own_bits.shape[1],
            cut_penalties=-duals.cut_duals[subset_rows],
            beam_width=beam_width,
            threshold=threshold,
            with_recourse=True,
            is_enumeration=is_enumeration,
            keep_every_order=is_enumeration and self._incumbent.order_matters,
        )

    def _run_pass(
        self, parameters: PricingParameters, bounds: CompletionBounds, max_labels: int
    ) -> int:
        """Return the number of labels, or 0 if the pass gave up or no time is left to sort them."""
        run, network = self._incumbent.run, self.network
        max_labels = min(max_labels, self.max_labels)
        max_tries = int(min(_TRIES_PER_EVALUATION * run.evaluations_left, UNLIMITED))
        self.label_count, tried = generate_labels(
            network, parameters, bounds, self._labels, max_labels, max_tries, run.halt
        )
        run.evaluations += (
            tried // _TRIES_PER_EVALUATION + self._arc_lengths.size * network.max_weight // 2000
        )
        can_be_sorted = self.label_count < _LABELS_SORTED_PER_SECOND * run.seconds_left
        return self.label_count if can_be_sorted else 0

    def _completion_bounds(
        self, backward: PricingParameters, max_labels: int
    ) -> CompletionBounds | None:
        """Run the forward pass and set `bound_without_recourse`. Returns None if it gives up."""
        is_wide = backward.beam_width >= _WIDE_BEAM
        forward = backward._replace(
            arc_duals=backward.arc_duals.T.copy(),
            arc_lengths=backward.arc_lengths.T.copy(),
            keep_masks=np.hstack(
                [self._ng_sets, backward.keep_masks[:, backward.customer_words :]]
            ),
            beam_width=UNLIMITED if is_wide else min(backward.beam_width, _FORWARD_BEAM),
            threshold=np.inf,
            with_recourse=False,
            is_enumeration=False,
        )
        self.bound_without_recourse = -np.inf
        if not (count := self._run_pass(forward, trivial_bounds(self.network), max_labels)):
            return None
        homeward = backward.arc_duals[:, 0] + self._distances[:, 0]
        # A second trip pays neither the vehicle's cost nor the dual of the number of routes.
        second_trip_saving = backward.arc_duals[0, 0] + self._max_shortcut
        bounds = bounds_from_labels(self.network, self._labels, count, homeward, second_trip_saving)
        self.bound_without_recourse = min(bounds.trip_costs[-1], 0)
        return bounds

    def _search(
        self, parameters: PricingParameters, max_labels: int
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """Run both passes. Returns the labels that, as whole routes, have a reduced cost below the
        threshold, and those reduced costs, or None if a pass gives up."""
        bounds = self._completion_bounds(parameters, max_labels)
        if bounds is None or not (count := self._run_pass(parameters, bounds, max_labels)):
            return None
        labels, outward = self._labels, parameters.arc_duals[0] + self._distances[0]
        firsts = labels.links["customer"][1:count]
        reduced = labels.figures["cost_when_full"][1:count] + outward[firsts]
        below = np.flatnonzero(reduced < parameters.threshold)
        return below + 1, reduced[below]

    def _to_routes(self, chosen: np.ndarray) -> RoutePool:
        """Return the chosen labels' routes, with their costs on the model that was searched."""
        links, figures = self._labels.links, self._labels.figures
        longest = trace_routes(links, chosen, np.zeros((0, 0), dtype=np.int16))
        stops = np.zeros((len(chosen), max(longest, 1)), dtype=np.int16)
        trace_routes(links, chosen, stops)
        from_first = figures["cost_when_full"][chosen] - figures["dual_part"][chosen]
        costs = from_first + self._distances[0, stops[:, 0]]
        return RoutePool(stops, costs + self._incumbent.evaluator.vehicle_cost)
