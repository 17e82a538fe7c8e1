"""The main loop of the labelling algorithm, which fills the buckets in order of weight.

`labels.py` explains labels and buckets. The forward search for completion bounds runs the same code
on reversed arcs, without recourse.
"""

import numpy as np

from vrpsd.compiler.jit import inlined, internal, kernel, signed, unsigned
from vrpsd.compiler.lanes import least, load, minimum, multiply_add, splat, subtract, total, width
from vrpsd.evaluation.dp.backward import step
from vrpsd.search.columns.bits import contains, sum_over
from vrpsd.search.columns.pricing.completion_bounds import (
    CompletionBounds,
    can_be_completed,
    next_forward_label,
    select_forward_labels,
)
from vrpsd.search.columns.pricing.labels import (
    UNLIMITED,
    Labels,
    PricingParameters,
    has_better_order,
    is_dominated,
    ring_size,
    row_of,
)
from vrpsd.search.columns.pricing.network import Network

_TRIES_PER_BEAM_WIDTH = 4  # a bucket tries at most this many extensions for each label it may keep


@inlined
def _sift_down(labels: Labels, position: int, size: int) -> None:
    """Move an entry down to its place in the min-heap of `size` labels to extend."""
    keys, heap = labels.heap_keys, labels.heap_labels
    key, label = keys[unsigned(position)], heap[unsigned(position)]
    while 2 * position + 1 < size:
        child = 2 * position + 1
        child += child + 1 < size and keys[unsigned(child + 1)] < keys[unsigned(child)]
        if keys[unsigned(child)] >= key:
            break
        keys[unsigned(position)] = keys[unsigned(child)]
        heap[unsigned(position)] = heap[unsigned(child)]
        position = child
    keys[unsigned(position)], heap[unsigned(position)] = key, label


@internal
def _build_heap(
    network: Network,
    parameters: PricingParameters,
    labels: Labels,
    customer: int,
    first_bucket: int,
    cutoff: float,
) -> int:
    """Build a heap of the labels that may stay below `cutoff` when extended to `customer`, and
    return its size. They come from one bucket per node, starting with `first_bucket`."""
    size, max_load = 0, network.max_load - network.mean_demands[unsigned(customer)]
    duals = parameters.arc_duals[unsigned(customer)]
    lengths = parameters.arc_lengths[unsigned(customer)]
    for following in range(len(duals)):
        added, bucket = duals[following] + lengths[following], unsigned(first_bucket + following)
        if labels.minima[bucket].min_cost + added >= cutoff:
            continue
        for label in range(labels.starts[bucket], labels.starts[bucket + unsigned(1)]):
            figures = labels.figures[unsigned(label)]
            fits = figures.min_cost + added < cutoff and figures.load <= max_load
            if fits and not contains(labels.bits, label, customer):
                labels.heap_keys[unsigned(size)] = figures.typical_cost + added
                labels.heap_labels[unsigned(size)], size = label, size + 1
    for position in range(size // 2 - 1, -1, -1):
        _sift_down(labels, position, size)
    return size


@internal
def _fill_row(
    network: Network, labels: Labels, label: int, room: int
) -> tuple[float, float, float]:
    """Fill the label's row of `labels.table`, by one step of the dynamic program from its parent.

    Returns three costs, all without duals: for a full vehicle, for the best load, and for a typical
    load. The last is halfway between the first and an estimate of the cost after earlier customers
    who weigh `room`.
    """
    table, links, capacity = labels.table, labels.links, network.model.capacity
    parent, row, cells = signed(links[label].parent), row_of(labels, label), table.shape[1]
    customer, following = signed(links[label].customer), signed(links[parent].customer)
    step(network.model, customer, following, table, row_of(labels, parent), row)
    for used in range(capacity + 1, cells):
        table[unsigned(row), unsigned(used)] = table[unsigned(row), unsigned(capacity)]
    lowest, rise, used = splat(table, np.inf), splat(table, 0), 0
    while used < cells:
        costs = load(table, row * cells + used)
        increments = subtract(load(table, row * cells + used + 1), costs)
        rise = multiply_add(load(network.upper_survival, room * cells + used), increments, rise)
        lowest, used = minimum(lowest, costs), used + width(table)
    return table[row, 0], least(lowest), table[row, 0] + total(rise) / 2


@inlined
def _first_forward_label(
    parameters: PricingParameters,
    bounds: CompletionBounds,
    labels: Labels,
    customer: int,
    parent: int,
) -> int:
    """Test by lengths alone whether `customer` is worth putting in front of the label `parent`.

    Returns the position in `bounds.selected` of the first path from the depot that could complete
    such a route below the threshold on the reduced cost, or -1 if no path could.
    """
    arc = unsigned(customer), unsigned(labels.links[unsigned(parent)].customer)
    parent_cost = labels.figures[unsigned(parent)].min_cost
    min_cost = parent_cost + parameters.arc_duals[arc] + parameters.arc_lengths[arc]
    tail_bits, cutoff = labels.bits[unsigned(parent)], parameters.threshold - min_cost
    position, _ = next_forward_label(parameters, bounds, tail_bits, customer, 0, UNLIMITED, cutoff)
    return position


@internal
def _extend(
    network: Network,
    parameters: PricingParameters,
    bounds: CompletionBounds,
    labels: Labels,
    label: int,
    parent: int,
    first_forward: int,
    bucket: int,
) -> bool:
    """Extend `parent` into `bucket` as `label`, and return whether that is neither pruned nor
    dominated. `first_forward` is the result of `_first_forward_label`."""
    weight, customer = divmod(bucket, len(network.weights))
    new, old = labels.figures[unsigned(label)], labels.figures[unsigned(parent)]
    here, link = unsigned(customer), labels.links[unsigned(label)]
    arc = here, unsigned(labels.links[unsigned(parent)].customer)
    room, tail_bits = network.max_weight - weight, labels.bits[unsigned(parent)]
    link.customer, link.parent = customer, parent
    dual_part = old.dual_part + parameters.arc_duals[arc]
    when_full = lowest = typical = old.cost_when_full - old.dual_part + parameters.arc_lengths[arc]
    if parameters.with_recourse:
        when_full, lowest, typical = _fill_row(network, labels, label, room)
        row = labels.table[unsigned(row_of(labels, label))]
        cutoff = parameters.threshold - dual_part - lowest
        if not can_be_completed(
            network, parameters, bounds, row, tail_bits, customer, first_forward, cutoff
        ):
            return False
    for word in range(parameters.keep_masks.shape[1]):
        kept = tail_bits[word] & parameters.keep_masks[here, word]
        flipped, cut_word = parameters.flip_masks[here, word], word - parameters.customer_words
        labels.bits[unsigned(label), word] = kept ^ flipped
        dual_part += sum_over(kept & flipped, parameters.cut_penalties, cut_word)
    new.load, new.dual_part = old.load + network.mean_demands[here], dual_part
    new.cost_when_full = dual_part + when_full
    new.min_cost, new.typical_cost = dual_part + lowest, dual_part + typical
    if parameters.is_enumeration:
        return parameters.keep_every_order or not has_better_order(
            network, parameters, labels, label, bucket
        )
    return not is_dominated(network, parameters, labels, label, bucket)


@kernel
def generate_labels(
    network: Network,
    parameters: PricingParameters,
    bounds: CompletionBounds,
    labels: Labels,
    max_labels: int,
    max_tries: int,
    halt: np.ndarray,
) -> tuple[int, int]:
    """Fill `labels` with the tails that may lead to a reduced cost below the threshold.

    Returns the number of labels, the depot's included, and the number of extensions tried. The
    number of labels is 0 if the search gave up. It does so if `halt[0]` turns true, if it needs
    more than `max_labels` labels or `max_tries` extensions, or if `labels.table` has too few rows.
    """
    nodes, starts, minima = len(network.weights), labels.starts, labels.minima
    count, tried = 1, 0
    starts[0], starts[1 : nodes + 1], labels.hash_slots[:] = 0, 1, 0
    for bucket in range(nodes):  # at weight 0, there is only the depot's label
        lowest, cost = minima[bucket], np.inf if bucket else 0.0
        lowest.cost_when_full = lowest.min_cost = lowest.cost_up_to_weight = cost
    for bucket in range(nodes, len(minima)):
        weight, customer = divmod(bucket, nodes)
        lowest, first_source = minima[bucket], (weight - network.weights[customer]) * nodes
        lowest.cost_when_full = lowest.min_cost = np.inf
        lowest.cost_up_to_weight = minima[bucket - nodes].cost_up_to_weight
        room, size = network.max_weight - weight, 0
        if customer and first_source >= 0 and starts[first_source] < starts[first_source + nodes]:
            cutoff = parameters.threshold - bounds.path_costs[customer, room]
            if parameters.beam_width < UNLIMITED and not parameters.with_recourse:
                # A heuristic forward search lets any lighter and cheaper label dominate, whichever
                # customers that label remembers.
                cutoff = lowest.cost_up_to_weight
            size = _build_heap(network, parameters, labels, customer, first_source, cutoff)
        if size and parameters.with_recourse:
            select_forward_labels(bounds, customer, room)
        last_try = tried + _TRIES_PER_BEAM_WIDTH * parameters.beam_width
        while size and count - starts[bucket] < parameters.beam_width and tried < last_try:
            parent, size = signed(labels.heap_labels[0]), size - 1
            labels.heap_keys[0] = labels.heap_keys[size]
            labels.heap_labels[0] = labels.heap_labels[size]
            _sift_down(labels, 0, size)
            rows_needed = count - starts[first_source]
            is_ring_full = parameters.with_recourse and rows_needed >= ring_size(labels)
            if halt[0] or count == max_labels or is_ring_full or tried >= max_tries:
                return 0, tried
            forward = 0
            if parameters.with_recourse:
                forward = _first_forward_label(parameters, bounds, labels, customer, parent)
            tried += forward >= 0
            if forward >= 0 and _extend(
                network, parameters, bounds, labels, count, parent, forward, bucket
            ):
                new = labels.figures[count]
                lowest.cost_when_full = min(lowest.cost_when_full, new.cost_when_full)
                lowest.min_cost = min(lowest.min_cost, new.min_cost)
                lowest.cost_up_to_weight = min(lowest.cost_up_to_weight, new.cost_when_full)
                count += 1
        starts[bucket + 1] = count
    return count, tried


@kernel
def trace_routes(links: np.ndarray, chosen: np.ndarray, stops: np.ndarray) -> int:
    """Write each chosen label's customers into a row of `stops`, as far as they fit, and return the
    longest route's length. So an empty `stops` only finds the width that is needed."""
    longest = 0
    for index in range(len(chosen)):
        label, length = signed(chosen[index]), 0
        while label:
            if length < stops.shape[1]:
                stops[index, length] = links[label].customer
            label, length = signed(links[label].parent), length + 1
        longest = max(longest, length)
    return longest
