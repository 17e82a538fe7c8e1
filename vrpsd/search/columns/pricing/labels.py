"""The labels of the labelling algorithm that prices routes, and the dominance rules between them.

A *label* stands for a *tail*, which is the end of a route from some customer on. The label holds
that customer, the duals' part of the reduced cost, and a row of the restocking dynamic program: the
tail's expected cost for each amount of capacity used on arrival. So putting a customer in front of
a tail takes one step of the dynamic program. Label 0 is the depot's, with an empty tail.
"""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import inlined, signed, unsigned
from vrpsd.compiler.lanes import (
    aligned_zeros,
    least,
    load,
    minimum,
    multiply_add,
    splat,
    subtract,
    total,
    width,
)
from vrpsd.search.columns.bits import sum_over
from vrpsd.search.columns.pricing.network import Network

UNLIMITED = 1 << 40  # stands for no limit on a count; as a beam width, it makes the search exact
_HASH_SLOTS = 1 << 16

_FIGURES = np.dtype(
    [
        ("load", np.float64),  # the total mean demand of the label's customers
        ("dual_part", np.float64),  # what the duals add to the reduced cost
        # The reduced cost, which is `dual_part` plus the expected cost, if the vehicle arrives:
        ("cost_when_full", np.float64),  # full
        ("min_cost", np.float64),  # with the load that makes the cost least
        ("typical_cost", np.float64),  # with a typical load; this only orders the extensions
    ],
    align=True,
)
_LINKS = np.dtype(
    [
        ("customer", np.int32),  # the customer added last, who is the first of a tail
        ("parent", np.int32),  # the label that was extended
        ("next_in_slot", np.int32),  # the next older label in the same slot of the hash table
    ],
    align=True,
)
# The least reduced costs among a bucket's labels, or infinity if there are no labels.
_MINIMA = np.dtype(
    [
        ("cost_when_full", np.float64),
        ("min_cost", np.float64),
        # The least `cost_when_full` in this bucket and in the same customer's lighter buckets.
        ("cost_up_to_weight", np.float64),
    ],
    align=True,
)


class Labels(NamedTuple):
    """The storage for one run of the labelling algorithm.

    Labels are numbered in the order of their creation. A *bucket* holds the labels that have the
    same latest customer and the same weight (see `Network`). A bucket's number is weight × the
    number of nodes + customer.
    """

    figures: np.ndarray  # a `_FIGURES` record per label
    links: np.ndarray  # a `_LINKS` record per label
    # Per label, a bitset of the customers that it remembers and so may not visit again, and then of
    # the subset-row cuts of which it remembers one unpaired visit.
    bits: np.ndarray
    # The labels' expected costs by capacity used. The rows form a ring buffer, since a row is
    # needed only until its label has been extended to the heaviest customer. See `row_of`.
    table: np.ndarray
    starts: np.ndarray  # bucket b has the labels from starts[b] up to starts[b + 1]
    minima: np.ndarray  # a `_MINIMA` record per bucket
    hash_slots: np.ndarray  # for route enumeration: per hash of a set of customers, the last label
    heap_keys: np.ndarray  # the keys of a min-heap of the labels that are to be extended
    heap_labels: np.ndarray  # the label that goes with each key


class PricingParameters(NamedTuple):
    """The input to one run of the labelling algorithm."""

    # At [i, j], what the duals add to the reduced cost when node i comes just before node j. Arcs
    # from the depot include the vehicle's cost.
    arc_duals: np.ndarray
    arc_lengths: np.ndarray  # at [i, j], the shortest way from i to j, with or without a restock
    # A label that is extended to customer i keeps only the bits in keep_masks[i], and then flips
    # the bits in flip_masks[i].
    keep_masks: np.ndarray
    flip_masks: np.ndarray
    customer_words: int  # the 64-bit words of a bitset that are for customers; the rest are cuts'
    cut_penalties: np.ndarray  # per subset-row cut, the cost of each second visit to its customers
    beam_width: int  # the most labels in a bucket, or `UNLIMITED` for an exact search
    threshold: float  # only routes with a reduced cost below this are wanted
    with_recourse: bool  # if false, a route's cost is only its length
    is_enumeration: bool  # if true, only a label with the same customers can dominate another
    keep_every_order: bool  # if true as well, no label dominates another


def label_bytes(words: int) -> int:
    """Return the memory of a label with a bitset of that many words, without its row of costs."""
    heap_entry = 8 + 4
    return _FIGURES.itemsize + _LINKS.itemsize + heap_entry + 8 * words


def new_labels(network: Network, count: int, rows: int, words: int) -> Labels:
    """Allocate the storage, which the operating system provides only as it is written to."""
    buckets = (network.max_weight + 1) * len(network.weights)
    return Labels(
        figures=np.zeros(count, _FIGURES),
        links=np.zeros(count, _LINKS),
        bits=np.zeros((count, words), dtype=np.uint64),
        table=aligned_zeros((rows + 2, network.lower_pmf.shape[1]), float),
        starts=np.zeros(buckets + 1, dtype=np.int64),
        minima=np.zeros(buckets, _MINIMA),
        hash_slots=np.zeros(_HASH_SLOTS, dtype=np.int32),
        heap_keys=np.zeros(count),
        heap_labels=np.zeros(count, dtype=np.int32),
    )


@inlined
def ring_size(labels: Labels) -> int:
    """Return the size of the ring buffer. Row 0 is the depot's, and the last row is padding."""
    return len(labels.table) - 2


@inlined
def row_of(labels: Labels, label: int) -> int:
    return 1 + signed(np.uint32(label - 1) % np.uint32(ring_size(labels))) if label else 0


@inlined
def _costs_no_more(
    network: Network, labels: Labels, one: int, other: int, room: int, allowance: float
) -> bool:
    """Return true only if label `one` has an expected cost of at most `allowance` above that of
    label `other`, after any earlier customers who weigh up to `room`. Duals are not counted.

    Either of two tests suffices. The first is that the claim holds for every arrival load. The
    second starts from the difference in cost for a full vehicle, and adds each rise in that
    difference as the load falls, times the greatest chance that the earlier customers' demand gets
    that far.
    """
    table, cells = labels.table, labels.table.shape[1]
    here, there = row_of(labels, one) * cells, row_of(labels, other) * cells
    zero = splat(table, 0)
    min_saving, losses, used = splat(table, np.inf), zero, 0
    while used < cells:
        saving = subtract(load(table, there + used), load(table, here + used))
        next_saving = subtract(load(table, there + used + 1), load(table, here + used + 1))
        loss = minimum(subtract(next_saving, saving), zero)
        losses = multiply_add(load(network.upper_survival, room * cells + used), loss, losses)
        min_saving, used = minimum(min_saving, saving), used + width(table)
    when_full = table[row_of(labels, other), 0] - table[row_of(labels, one), 0]
    return max(least(min_saving), when_full + total(losses) - network.tolerance) >= -allowance


@inlined
def is_dominated(
    network: Network, parameters: PricingParameters, labels: Labels, label: int, bucket: int
) -> bool:
    """Return whether the new `label` in `bucket` is dominated by an earlier label.

    A dominating label is at the same customer, has no more demand, and can be extended to every
    customer that the new one can. It also has no higher reduced cost, even if it must pay the
    subset-row penalties that the new label may avoid.
    """
    figures, bits, new = labels.figures, labels.bits, labels.figures[unsigned(label)]
    nodes, end = len(network.weights), label
    room = network.max_weight - bucket // nodes
    # The rows of older labels have been overwritten in the ring buffer.
    oldest = label - ring_size(labels) + 1 if parameters.with_recourse else 0
    while (
        bucket > nodes and labels.minima[unsigned(bucket)].cost_up_to_weight <= new.cost_when_full
    ):
        if labels.minima[unsigned(bucket)].cost_when_full <= new.cost_when_full:
            for rival in range(max(labels.starts[unsigned(bucket)], oldest), end):
                old = figures[unsigned(rival)]
                advantage = new.cost_when_full - old.cost_when_full
                if advantage < 0 or bits[unsigned(rival), 0] & ~bits[unsigned(label), 0]:
                    continue
                penalty = 0.0 if old.load <= new.load else np.inf
                for word in range(1, parameters.keep_masks.shape[1]):
                    extra = bits[unsigned(rival), word] & ~bits[unsigned(label), word]
                    if extra and penalty <= advantage:
                        cut_word = word - parameters.customer_words
                        penalty += (
                            np.inf
                            if cut_word < 0
                            else sum_over(extra, parameters.cut_penalties, cut_word)
                        )
                allowance = new.dual_part - old.dual_part - penalty
                if penalty <= advantage and (
                    not parameters.with_recourse
                    or _costs_no_more(network, labels, rival, label, room, allowance)
                ):
                    return True
        bucket -= nodes
        end = labels.starts[unsigned(bucket + 1)]
    return False


@inlined
def has_better_order(
    network: Network, parameters: PricingParameters, labels: Labels, label: int, bucket: int
) -> bool:
    """Return whether another label of the `bucket` visits the same customers in an order that costs
    no more. This is the dominance rule of route enumeration.

    If none is as good, the new label is entered in the hash table for later comparisons.
    """
    bits, code = labels.bits, np.uint64(0)
    for word in range(parameters.customer_words):
        code = (code ^ bits[unsigned(label), word]) * np.uint64(0x9E3779B97F4A7C15)
    slot, room = code >> np.uint64(48), network.max_weight - bucket // len(network.weights)
    rival = signed(labels.hash_slots[slot])
    while rival >= labels.starts[unsigned(bucket)]:
        same = True
        for word in range(parameters.customer_words):
            same &= bits[unsigned(rival), word] == bits[unsigned(label), word]
        if same and _costs_no_more(network, labels, rival, label, room, 0.0):
            return True
        rival = signed(labels.links[unsigned(rival)].next_in_slot)
    labels.links[unsigned(label)].next_in_slot = labels.hash_slots[slot]
    labels.hash_slots[slot] = label
    return False
