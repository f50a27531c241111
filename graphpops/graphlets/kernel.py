"""The compiled core: enumerate subgraphs, find each one's canonical code, count.

A code describes a labelled graph of up to nine nodes with one word for each node, padded with -1:

    word = (sum over earlier nodes j of edge_label(j) * BOND_LABELS**j) << ATOM_BITS | node label

The canonical code is the greatest over all orders of the nodes, so identity is exact. That search is
rare, because a cache maps each subgraph, in the order it was enumerated, to its graphlet.
`reference.py` does the same job in plain networkx.
"""

import numpy as np
from numba import njit

from graphpops._arrays import Ints
from graphpops.molecules.graphs import SKIPPED
from graphpops.molecules.keys import mix
from graphpops.molecules.labels import ATOM_BITS, BOND_LABELS

MAX_ORDER = 9
EMPTY = -1
PLACE = BOND_LABELS ** np.arange(MAX_ORDER - 1, dtype=np.int64) << ATOM_BITS
NODE_LABEL = (1 << ATOM_BITS) - 1

# Why `count_graphs` returned.
DONE, CACHE_FULL, CODES_FULL, OUTPUT_FULL = 0, 1, 2, 3
# The entries of the `used` array.
CACHED, CODES, WRITTEN, LISTED = 0, 1, 2, 3


@njit(cache=True)
def canonical_code(words: Ints, size: int, best: Ints, scratch: Ints) -> None:
    """Write into `best` the canonical code of `words[:size]`. `scratch` is (2 * MAX_ORDER + 1) x MAX_ORDER."""
    edges, offers, choice = scratch[:MAX_ORDER], scratch[MAX_ORDER:-1], scratch[-1]
    for node in range(size):
        offers[0, node] = words[node] & NODE_LABEL  # the word that a node would have if it came next
        links = words[node] >> ATOM_BITS
        for earlier in range(node):
            edges[node, earlier] = edges[earlier, node] = links % BOND_LABELS
            links //= BOND_LABELS
    for depth in range(len(best)):
        best[depth] = EMPTY
    depth, choice[0] = 0, -1
    while depth >= 0:
        if choice[depth] < 0:
            for node in range(size):
                if offers[depth, node] > best[depth]:
                    best[depth] = offers[depth, node]
                    for later in range(depth + 1, size):
                        best[later] = EMPTY
        chosen = choice[depth] + 1
        while chosen < size and offers[depth, chosen] != best[depth]:
            chosen += 1
        if chosen == size or depth == size - 1:
            depth -= 1
            continue
        choice[depth] = chosen
        for node in range(size):
            placed = node == chosen or offers[depth, node] < 0
            offers[depth + 1, node] = -2 if placed else offers[depth, node] + edges[chosen, node] * PLACE[depth]
        depth += 1
        choice[depth] = -1


@njit(cache=True)
def _slot_of_code(code: Ints, codes: Ints, slots: Ints) -> int:
    """The slot that holds this code's row in `codes`, or the empty slot where it belongs."""
    digest = 0
    for word in code:
        digest = mix(digest + word)
    slot = digest & len(slots) - 1
    while slots[slot] != EMPTY:
        same = True
        for position in range(len(code)):
            same &= codes[slots[slot], position] == code[position]
        if same:
            break
        slot = slot + 1 & len(slots) - 1
    return slot


@njit(cache=True)
def index_codes(codes: Ints, n_codes: int, slots: Ints) -> None:
    for row in range(n_codes):
        slots[_slot_of_code(codes[row], codes, slots)] = row


@njit(cache=True, nogil=True)
def count_graphs(
    graphs: tuple[Ints, Ints, Ints, Ints, Ints],
    first: int,
    limit: int,
    cache: Ints,
    codes: Ints,
    slots: Ints,
    used: Ints,
    output: tuple[Ints, Ints, Ints, Ints],
    listing: Ints,
) -> tuple[int, int]:
    """Count the graphs from `first` on by ESU (Wernicke 2006), which visits each node set once.

    Returns why it stopped and at which graph, so that the caller can make room and go on from there.
    `output` is CSR (row starts, graphlets, counts), then each graph's total, or -1 past `limit`.
    A row of `cache` is (word, parent slot << 32 | graphlet). If `listing` has rows, each occurrence
    takes one: its nodes, and its graphlet last.
    """
    node_start, node_label, edge_start, neighbour, edge_label = graphs
    row_start, graphlets, counts, totals = output
    order = codes.shape[1]
    links = np.zeros(len(node_label), np.int64)  # each node's edges into the subgraph, as in a word
    candidates = np.zeros(len(node_label) + 1, np.int64)
    tally = np.zeros(len(codes), np.int64)
    stack = np.zeros((6, MAX_ORDER + 1), np.int64)
    nodes, words, parents, cursor, end, code = (stack[0], stack[1], stack[2], stack[3], stack[4], stack[5][:order])
    scratch = np.zeros((2 * MAX_ORDER + 1, MAX_ORDER), np.int64)
    parents[0] = len(cache)

    for graph in range(first, len(node_start) - 1):
        written, listed, total = used[WRITTEN], used[LISTED], 0
        for root in range(node_start[graph], node_start[graph + 1]):
            if node_label[root] == SKIPPED or total > limit:
                continue
            candidates[0], cursor[0], end[0], depth = root, 0, 1, 0
            while depth >= 0:
                if cursor[depth] == end[depth] or total > limit:
                    depth -= 1
                    if depth >= 0:
                        for edge in range(edge_start[nodes[depth]], edge_start[nodes[depth] + 1]):
                            links[neighbour[edge]] -= edge_label[edge] * PLACE[depth]
                    continue
                node = candidates[cursor[depth]]
                cursor[depth] += 1
                word = links[node] | node_label[node]
                nodes[depth], words[depth] = node, word

                slot = mix(word + parents[depth] * 0x1F3D5B79A4C68E1) & len(cache) - 1
                while cache[slot, 0] != EMPTY and (cache[slot, 0] != word or cache[slot, 1] >> 32 != parents[depth]):
                    slot = slot + 1 & len(cache) - 1
                if cache[slot, 0] == EMPTY:
                    if 2 * used[CACHED] >= len(cache):
                        return CACHE_FULL, graph
                    if used[CODES] == len(codes):
                        return CODES_FULL, graph
                    canonical_code(words, depth + 1, code, scratch)
                    home = _slot_of_code(code, codes, slots)
                    if slots[home] == EMPTY:
                        slots[home] = used[CODES]
                        for position in range(order):
                            codes[used[CODES], position] = code[position]
                        used[CODES] += 1
                    cache[slot, 0], cache[slot, 1] = word, parents[depth] << 32 | slots[home]
                    used[CACHED] += 1
                graphlet = cache[slot, 1] & 0xFFFFFFFF

                if tally[graphlet] == 0:
                    if written == len(graphlets):
                        return OUTPUT_FULL, graph
                    graphlets[written] = graphlet
                    written += 1
                tally[graphlet] += 1
                total += 1
                if listed < len(listing):
                    for position in range(depth + 1):
                        listing[listed, position] = nodes[position]
                    listing[listed, order] = graphlet
                    listed += 1

                if depth + 1 < order:
                    n_candidates = end[depth]
                    for edge in range(edge_start[node], edge_start[node + 1]):
                        other = neighbour[edge]
                        if other > root and links[other] == 0 and node_label[other] != SKIPPED:
                            candidates[n_candidates] = other
                            n_candidates += 1
                        links[other] += edge_label[edge] * PLACE[depth]
                    depth += 1
                    parents[depth], cursor[depth], end[depth] = slot, cursor[depth - 1], n_candidates

        for entry in range(used[WRITTEN], written):
            counts[entry] = tally[graphlets[entry]]
            tally[graphlets[entry]] = 0
        if total <= limit:
            used[WRITTEN], used[LISTED] = written, listed
        totals[graph] = total if total <= limit else -1
        row_start[graph + 1] = used[WRITTEN]
    return DONE, len(node_start) - 1
