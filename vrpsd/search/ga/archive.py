"""The complete solution archive of the thesis's section 4.4. It stores every tour that the genetic
algorithm creates, and turns a duplicate into a similar tour that is new.

The archive is a trie (prefix tree) with compressed paths. A node stands for a sequence of
customers, and its children form a linked list. A tour's last customer follows from the others and
is not stored. A node is *complete* when every tour that starts with the path to it is stored, and
its children are then freed. A *cursor* is a place in the trie: a node, and how many of its
customers have been matched.
"""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import inlined, internal, signed
from vrpsd.search.engine.rng import below

_NODE = np.dtype(
    [
        ("start", np.int32),  # where the node's customers begin in `Trie.symbols`
        ("length", np.int32),  # the number of its customers
        ("child", np.int32),  # its first child, or `_NONE`, or `_COMPLETE` if the node is complete
        ("sibling", np.int32),  # its parent's next child, or the next free node, or `_NONE`
    ],
    align=True,
)
_COUNTS = np.dtype(
    [
        ("nodes", np.int64),  # taken from `Trie.nodes` so far, including the freed ones
        ("symbols", np.int64),  # taken from `Trie.symbols` so far
        ("first_free", np.int64),  # the head of the list of freed nodes, or `_NONE`
        ("stored", np.int64),  # tours
        ("duplicates", np.int64),  # tours that were converted into new ones
        ("cap_hit", np.bool_),  # whether a tour was left out for lack of memory
    ],
    align=True,
)
# The root is nobody's child or sibling, so its index can also stand for "no node".
_ROOT, _NONE, _COMPLETE = 0, 0, -1
_NODE_BYTES, _SYMBOL_BYTES = _NODE.itemsize, 2


class Trie(NamedTuple):
    """A prefix tree that stores a set of tours, in arrays that are allocated once."""

    nodes: np.ndarray  # a `_NODE` record per node
    symbols: np.ndarray  # the customers of all nodes, each node's in one piece
    path: np.ndarray  # the nodes that the latest insertion passed, from the root on
    counts: np.ndarray  # one `_COUNTS` record
    max_bytes: int  # the most memory that nodes and symbols may take together


def new_trie(customers: int, max_bytes: int) -> Trie:
    """Return an empty archive for tours of that many customers, which may grow to `max_bytes`.

    The array of nodes and the array of customers are each allocated at that full size, since either
    could need it. The operating system provides the memory only as it is written.
    """
    counts = np.zeros(1, _COUNTS)
    counts["nodes"] = 1  # the root
    return Trie(
        np.zeros(max_bytes // _NODE_BYTES + 1, _NODE),
        np.zeros(max_bytes // _SYMBOL_BYTES, dtype=np.uint16),
        np.zeros(customers + 1, dtype=np.int64),
        counts,
        max_bytes,
    )


def summary(trie: Trie) -> dict[str, int]:
    """Return the archive's statistics for a run's record."""
    counts = trie.counts[0]
    return {
        "stored": int(counts["stored"]),
        "duplicates": int(counts["duplicates"]),
        "bytes": bytes_used(trie),
        "cap_hit": bool(counts["cap_hit"]),
    }


@inlined
def bytes_used(trie: Trie) -> int:
    """Return the bytes that the trie's nodes and their customers take, including freed nodes."""
    return trie.counts[0].nodes * _NODE_BYTES + trie.counts[0].symbols * _SYMBOL_BYTES


@inlined
def is_complete(trie: Trie) -> bool:
    """Return whether the trie holds every possible tour."""
    return trie.nodes[_ROOT].child == _COMPLETE


@inlined
def _follow(trie: Trie, node: int, matched: int, customer: int) -> tuple[int, int]:
    """Return the cursor after one more `customer`. Its node is -1 if no stored tour continues with
    that customer."""
    nodes = trie.nodes
    if matched < nodes[node].length:
        return node if trie.symbols[nodes[node].start + matched] == customer else -1, matched + 1
    child = signed(nodes[node].child)
    while child != _NONE and trie.symbols[nodes[child].start] != customer:
        child = signed(nodes[child].sibling)
    return child if child != _NONE else -1, 1


@inlined
def _is_complete_at(trie: Trie, cursor: tuple[int, int]) -> bool:
    """Return whether the trie holds every tour that starts with the path to `cursor`."""
    node, matched = cursor
    return node >= 0 and trie.nodes[node].child == _COMPLETE and matched == trie.nodes[node].length


@inlined
def _new_node(trie: Trie, start: int, length: int, child: int, sibling: int) -> int:
    """Create a node, in the place of a freed one if there is any, and return its index."""
    node = trie.counts[0].first_free
    if node != _NONE:
        trie.counts[0].first_free = trie.nodes[node].sibling
    else:
        node = trie.counts[0].nodes
        trie.counts[0].nodes += 1
    record = trie.nodes[node]
    record.start, record.length, record.child, record.sibling = start, length, child, sibling
    return node


@inlined
def _prune_complete(trie: Trie, path_length: int, choices: int) -> None:
    """After an insertion, mark as complete each node under which all possible tours are stored, and
    free its children.

    The nodes checked are trie.path[:path_length], from the deepest up to the first that is not
    complete. `choices` is the number of different customers that can follow the deepest node.
    """
    nodes = trie.nodes
    for index in range(path_length - 1, -1, -1):
        node = trie.path[index]
        child, last, complete = signed(nodes[node].child), _NONE, 0
        while child != _NONE and _is_complete_at(trie, (child, 1)):
            child, last, complete = signed(nodes[child].sibling), child, complete + 1
        if complete < choices:
            return
        # The children are linked already, so they join the list of free nodes in one step.
        nodes[last].sibling = trie.counts[0].first_free
        trie.counts[0].first_free = nodes[node].child
        nodes[node].child = _COMPLETE
        choices += nodes[node].length


@inlined
def _add_branch(trie: Trie, node: int, matched: int, rest: np.ndarray) -> None:
    """Store `rest`, the remaining customers of a new tour, as a new leaf of the trie. The leaf
    branches off after the first `matched` customers of `node`, which is split in two if it has more
    customers than that."""
    record = trie.nodes[node]
    if matched < record.length:
        start, length = record.start + matched, record.length - matched
        record.child = _new_node(trie, start, length, signed(record.child), _NONE)
        record.length = matched
    start = trie.counts[0].symbols
    for offset in range(len(rest)):
        trie.symbols[start + offset] = rest[offset]
    trie.counts[0].symbols += len(rest)
    record.child = _new_node(trie, start, len(rest), _COMPLETE, signed(record.child))


@internal
def insert(trie: Trie, tour: np.ndarray) -> int:
    """Store the tour in the trie, and return -1 if the tour is new. This is Algorithm 4.6 of the
    thesis.

    For a duplicate, return the length of its shortest prefix for which all possible tours are
    stored. A new tour for which the memory cap leaves no room is not stored, and also gives -1.
    """
    node, matched, depth, path_length = _ROOT, 0, 0, 1
    trie.path[0] = _ROOT
    while not _is_complete_at(trie, (node, matched)):
        next_node, next_matched = _follow(trie, node, matched, signed(tour[depth]))
        if next_node < 0:
            if bytes_used(trie) + 2 * _NODE_BYTES + len(tour) * _SYMBOL_BYTES > trie.max_bytes:
                trie.counts[0].cap_hit = True
                return -1
            trie.counts[0].stored += 1
            if len(tour) == 1:
                trie.nodes[_ROOT].child = _COMPLETE
            else:
                _add_branch(trie, node, matched, tour[depth:-1])
                _prune_complete(trie, path_length, len(tour) - depth)
            return -1
        if next_node != node:
            trie.path[path_length] = next_node
            path_length += 1
        node, matched, depth = next_node, next_matched, depth + 1
    return depth


@inlined
def convert(trie: Trie, tour: np.ndarray, deviation: int, stream: np.ndarray) -> None:
    """Change a duplicate tour, in place, into a similar tour that the trie does not hold. This is
    Algorithm 4.7 of the thesis.

    The customer at position `deviation` is swapped with a random later customer. A further swap
    follows wherever the tour would enter a complete subtree, in which all tours are stored. No swap
    leads into such a subtree. That always succeeds, since an incomplete prefix has an incomplete
    continuation.
    """
    node, matched = _ROOT, 0
    for depth in range(len(tour) - 1):
        cursor = _follow(trie, node, matched, signed(tour[depth]))
        if depth == deviation or _is_complete_at(trie, cursor):
            others = len(tour) - 1 - depth
            offset = below(stream, others)
            for attempt in range(others):
                other = depth + 1 + (offset + attempt) % others
                swapped = _follow(trie, node, matched, signed(tour[other]))
                if not _is_complete_at(trie, swapped):
                    tour[depth], tour[other], cursor = tour[other], tour[depth], swapped
                    break
        node, matched = cursor
        if node < 0:
            return


@internal
def insert_or_convert(trie: Trie, tour: np.ndarray, stream: np.ndarray) -> None:
    """Store the tour in the trie. If the tour is there already, first change it in place into a
    similar new tour. This is Algorithm 4.8 of the thesis.

    The trie must not hold all possible tours yet.
    """
    complete_prefix = insert(trie, tour)
    if complete_prefix >= 0:
        trie.counts[0].duplicates += 1
        convert(trie, tour, below(stream, complete_prefix), stream)
        insert(trie, tour)
