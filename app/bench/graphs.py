"""Undirected graphs for the experiments: read from an edge list, or made up."""

import gzip
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from shortlist.core.arrays import Array, Rows
from shortlist.core.errors import SettingsError
from shortlist.core.hashing import hash_tokens

_MEAN_DEGREE = 10
_SKEW = 3
"""Node i's expected degree falls as i ^ (1 / skew − 1), which gives a social graph's long tail."""


@dataclass(frozen=True)
class Graph:
    """Nodes are numbered from 0. It has no loops, no repeated edges and no isolated nodes."""

    name: str
    offsets: Rows
    neighbors: Rows
    """Node i's are `neighbors[offsets[i] : offsets[i + 1]]`."""

    @classmethod
    def of(cls, name: str, edges: Array) -> "Graph":
        edges = edges[edges[:, 0] != edges[:, 1]]
        nodes, numbers = np.unique(edges, return_inverse=True)
        tails, heads = numbers.reshape(-1, 2).T
        count = len(nodes)
        arcs = np.unique(np.concatenate((tails * count + heads, heads * count + tails)))
        return cls(name, np.searchsorted(arcs, np.arange(count + 1) * count), arcs % max(count, 1))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def degrees(self) -> Rows:
        return np.diff(self.offsets)

    def neighborhoods(self, with_self: bool) -> pa.Array:
        """Each node's neighbours, as the hashed tokens that an objective reads."""
        offsets, nodes = self.offsets, self.neighbors
        if with_self:
            nodes = np.insert(nodes, offsets[:-1], np.arange(len(self)))
            offsets = offsets + np.arange(len(offsets))
        return pa.LargeListArray.from_arrays(offsets, hash_tokens(pa.array(nodes)))


def generated_graph(nodes: int, seed: int) -> Graph:
    """Each node has one edge, and the other ends all favour the low numbers."""
    rng = np.random.default_rng(seed)
    ends = (nodes * rng.random((nodes * _MEAN_DEGREE // 2, 2)) ** _SKEW).astype(np.int64)
    ends[:nodes, 0] = np.arange(nodes)
    ends[:nodes, 1] = (ends[:nodes, 1] + (ends[:nodes, 1] == ends[:nodes, 0])) % nodes
    return Graph.of(f"a generated graph of {nodes:,} nodes", ends)


def read_graph(path: Path) -> Graph:
    """Two node names start each line, apart by spaces or a comma. Comments start with # or %."""
    numbers: dict[str, int] = {}
    ends: list[int] = []
    first_width = width = 0
    try:
        with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8") as lines:
            for number, line in enumerate(lines, 1):
                names = line.replace(",", " ").split()
                if not names or names[0][0] in "#%":
                    continue
                if len(names) < 2:
                    raise SettingsError(
                        f"{path}, line {number}: no edge. Each line must name two nodes."
                    )
                first_width, width = first_width or len(names), len(names)
                ends += [numbers.setdefault(name, len(numbers)) for name in names[:2]]
    except (OSError, UnicodeError, EOFError) as error:
        raise SettingsError(f"Cannot read --graph {path}: {error}. Name an edge list.") from None
    has_header = first_width < width  # Gset's first line counts the nodes and edges.
    edges = np.array(ends, np.int64).reshape(-1, 2)[int(has_header) :]
    graph = Graph.of(path.name, _in_numeric_order(list(numbers))[edges])
    if len(graph) == 0:
        raise SettingsError(f"--graph {path} has no edges. Each line must name two nodes.")
    return graph


def _in_numeric_order(names: list[str]) -> Rows:
    """Each name's rank, with 9 before 10, so that a range of nodes is a range of the file's ids."""
    order = sorted(range(len(names)), key=lambda i: (len(names[i]), names[i]))
    return np.argsort(order)
