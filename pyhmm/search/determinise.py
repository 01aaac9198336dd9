"""From the links of a search to a word lattice with one path for each word sequence.

This is the subset construction of weighted determinisation, pruned by the lattice beam. A lattice
state is a set of elements. Each is a token of `Links` with its residual: the costs and the
transition ids that the arcs so far have not output. States are expanded in order of their earliest
token, which is a topological order.
"""

from typing import NamedTuple

import numpy as np

from pyhmm.arrays import Floats, Ints, as_int32, offsets_of
from pyhmm.formats.lattice import Lattice
from pyhmm.jit import inline_kernel, int64, kernel
from pyhmm.search.backward import Links
from pyhmm.search.trellis import FULL

_NONE = -1
_MERGE_WITHIN = 1e-4  # scaled costs this close count as equal
_NARROWING = 0.75

_TOKEN = np.dtype(
    [
        ("first_link", "i8"),
        ("to_go", "f8"),  # the best cost to the end
        ("states", "i8"),  # the latest state whose earliest token this is
        # The rest describes the best way here from the state being expanded.
        ("visitor", "i8"),
        ("graph", "f8"),
        ("acoustic", "f8"),
        ("link", "i8"),
        ("element", "i8"),
        ("length", "i8"),
        ("exit", "i8"),  # the best link that enters this token with the current word
    ],
    align=True,
)
_ELEMENT = np.dtype(
    [
        ("token", "i8"),
        ("graph", "f8"),
        ("acoustic", "f8"),
        ("start", "i8"),  # of its transition ids in `residuals`
        ("end", "i8"),
    ]
)
_STATE = np.dtype(
    [
        ("first", "i8"),  # of its elements
        ("end", "i8"),
        ("cost", "f8"),  # the best from the start
        ("key", "i8"),  # a digest of the elements
        ("next", "i8"),  # another state with the same earliest token
        ("rank", "i8"),  # its number in the word lattice
    ]
)
_ARC = np.dtype(
    [
        ("source", "i8"),
        ("target", "i8"),
        ("word", "i8"),
        ("graph", "f8"),
        ("acoustic", "f8"),
        ("length", "i8"),
    ]
)
_ELEMENTS, _STATES, _ARCS, _RESIDUALS, _ALIGNED = range(5)


class _RawLattice(NamedTuple):
    """The links, as (L,) columns."""

    sources: Ints
    targets: Ints
    ids: Ints
    words: Ints  # numbered densely, 0 for none
    graph: Floats
    acoustic: Floats  # scaled


class _Space(NamedTuple):
    """The kernels' work space, since they cannot allocate."""

    tokens: np.ndarray
    elements: np.ndarray
    states: np.ndarray
    arcs: np.ndarray
    residuals: Ints  # the elements' transition ids
    aligned: Ints  # the arcs' transition ids
    used: Ints  # how much of each of those five is taken
    word_exits: Ints  # by word, the latest link that leaves the current state with it
    next_exit: Ints  # by link, the one before it with the same word
    live_words: Ints  # the words that leave the current state


def determinise(
    links: Links, ids: Ints, words: Ints, acoustic_scale: float, beam: float
) -> tuple[Lattice, float]:
    """The lattice, and the beam used: it is narrowed if the lattice would outgrow the search.

    `ids` and `words` are (L,): each link's transition id and word, or 0.
    """
    vocabulary = np.union1d(words[words > 0], [0])
    dense = as_int32(np.searchsorted(vocabulary, words))
    acoustic = -acoustic_scale * links.log_likelihoods.astype(np.float64)
    raw = _RawLattice(
        sources=links.sources,
        targets=links.targets,
        ids=ids,
        words=dense,
        graph=links.graph_costs,
        acoustic=acoustic,
    )
    size = 4 * len(ids) + 200_000
    beam = min(float(beam), 1e6)
    space = _make_space(raw, len(vocabulary), size)
    while _construct(raw, space, beam) == FULL:
        beam *= _NARROWING
        size += size // 4  # so that even a lattice of equally good paths fits in the end
        space = _make_space(raw, len(vocabulary), size)
    arcs = space.arcs[: space.used[_ARCS]]
    num_states = int(space.used[_STATES])
    ranks = np.append(space.states["rank"][:num_states], num_states)
    lattice = Lattice(
        num_states=num_states,
        sources=as_int32(ranks[arcs["source"]]),
        targets=as_int32(ranks[arcs["target"]]),
        words=as_int32(vocabulary[arcs["word"]]),
        graph_costs=arcs["graph"].astype(np.float32),
        acoustic_costs=(arcs["acoustic"] / acoustic_scale).astype(np.float32),
        alignment_offsets=offsets_of(arcs["length"]),
        alignments=space.aligned[: space.used[_ALIGNED]].copy(),
    )
    return lattice, beam


def _make_space(raw: _RawLattice, num_words: int, size: int) -> _Space:
    return _Space(
        tokens=np.empty(raw.sources[-1] + 2, _TOKEN),
        elements=np.empty(size, _ELEMENT),
        states=np.empty(size // 8, _STATE),
        arcs=np.empty(size // 2, _ARC),
        residuals=np.empty(16 * size, np.int32),
        aligned=np.empty(16 * size, np.int32),
        used=np.zeros(5, np.int64),
        word_exits=np.full(num_words, _NONE),
        next_exit=np.empty(len(raw.ids), np.int64),
        live_words=np.empty(num_words, np.int64),
    )


@kernel
def _construct(raw: _RawLattice, space: _Space, beam: float) -> int:
    """Expand every state, from the one that holds only the start. Returns 0 or FULL."""
    tokens = space.tokens
    start = raw.sources[-1]
    _index_tokens(raw, space)
    limit = tokens[start]["to_go"] + beam
    element = space.elements[0]
    element["token"] = start
    element["graph"] = 0.0
    element["acoustic"] = 0.0
    element["start"] = element["end"] = 0
    _find_state(space, 0, 1, 0.0)
    rank = 0
    for earliest in range(start, 0, -1):
        state = tokens[earliest]["states"]
        while state != _NONE:
            space.states[state]["rank"] = rank
            rank += 1
            budget = limit - space.states[state]["cost"]
            for place in range(_explore(raw, space, state, earliest, budget)):
                if _add_arc(raw, space, state, space.live_words[place]) == FULL:
                    return FULL
            state = space.states[state]["next"]
    return 0


@inline_kernel
def _index_tokens(raw: _RawLattice, space: _Space) -> None:
    """Find each token's links, and its best cost to the end."""
    tokens = space.tokens
    for number in range(len(tokens)):
        token = tokens[number]
        token["first_link"] = len(raw.ids)
        token["to_go"] = np.inf if number else 0.0
        token["states"] = token["visitor"] = token["exit"] = _NONE
    for link in range(len(raw.ids)):
        token = tokens[raw.sources[link]]
        cost = raw.graph[link] + raw.acoustic[link] + tokens[raw.targets[link]]["to_go"]
        token["first_link"] = min(token["first_link"], link)
        token["to_go"] = min(token["to_go"], cost)


@inline_kernel
def _explore(raw: _RawLattice, space: _Space, state: int, earliest: int, budget: float) -> int:
    """The epsilon closure of a state, within `budget` of cost to the end.

    Lists the links that leave it with each word, and returns the number of such words.
    """
    tokens = space.tokens
    latest = int64(earliest)
    best = np.inf
    num_words = 0
    for number in range(space.states[state]["first"], space.states[state]["end"]):
        element = space.elements[number]
        token = tokens[element["token"]]
        token["graph"] = element["graph"]
        token["acoustic"] = element["acoustic"]
        token["visitor"] = state
        token["link"] = _NONE
        token["element"] = number
        token["length"] = 0
        latest = min(latest, element["token"])
        best = min(best, element["graph"] + element["acoustic"] + token["to_go"])
    budget = max(budget, best) + 1e-7  # rounding must not leave the state without a way on
    for number in range(earliest, 0, -1):
        if number < latest:
            break
        token = tokens[number]
        if token["visitor"] != state:
            continue
        for link in range(token["first_link"], tokens[number + 1]["first_link"]):
            graph = token["graph"] + raw.graph[link]
            acoustic = token["acoustic"] + raw.acoustic[link]
            goal = tokens[raw.targets[link]]
            word = raw.words[link]
            if graph + acoustic + goal["to_go"] > budget:
                continue
            if word > 0 or raw.targets[link] == 0:
                if space.word_exits[word] == _NONE:
                    space.live_words[num_words] = word
                    num_words += 1
                space.next_exit[link] = space.word_exits[word]
                space.word_exits[word] = link
            elif goal["visitor"] != state or graph + acoustic < goal["graph"] + goal["acoustic"]:
                goal["graph"] = graph
                goal["acoustic"] = acoustic
                goal["visitor"] = state
                goal["link"] = link
                goal["element"] = token["element"]
                goal["length"] = token["length"] + (raw.ids[link] > 0)
                latest = min(latest, raw.targets[link])
    return num_words


@inline_kernel
def _cost_through(raw: _RawLattice, space: _Space, link: int) -> float:
    token = space.tokens[raw.sources[link]]
    return token["graph"] + token["acoustic"] + raw.graph[link] + raw.acoustic[link]


@inline_kernel
def _gather(raw: _RawLattice, space: _Space, word: int) -> int:
    """Write a new element for the best link into each token. Returns their end, or FULL."""
    link = space.word_exits[word]
    while link != _NONE:
        goal = space.tokens[raw.targets[link]]
        rival = goal["exit"]
        if rival == _NONE or _cost_through(raw, space, link) < _cost_through(raw, space, rival):
            goal["exit"] = link
        link = space.next_exit[link]
    count = space.used[_ELEMENTS]
    filled = space.used[_RESIDUALS]
    link = space.word_exits[word]
    space.word_exits[word] = _NONE
    while link != _NONE:
        goal = space.tokens[raw.targets[link]]
        token = space.tokens[raw.sources[link]]
        if goal["exit"] == link:
            goal["exit"] = _NONE
            origin = space.elements[token["element"]]
            inherited = origin["end"] - origin["start"]
            end = filled + inherited + token["length"] + (raw.ids[link] > 0)
            if count == len(space.elements) or end > len(space.residuals):
                return FULL
            element = space.elements[count]
            element["token"] = raw.targets[link]
            element["start"] = filled
            element["end"] = end
            element["graph"] = token["graph"] + raw.graph[link]
            element["acoustic"] = token["acoustic"] + raw.acoustic[link]
            for i in range(inherited):
                space.residuals[filled + i] = space.residuals[origin["start"] + i]
            count = count + 1
            filled = end
            step = link
            while step != _NONE:
                if raw.ids[step] > 0:
                    end -= 1
                    space.residuals[end] = raw.ids[step]
                step = space.tokens[raw.sources[step]]["link"]
        link = space.next_exit[link]
    return count


@inline_kernel
def _add_arc(raw: _RawLattice, space: _Space, state: int, word: int) -> int:
    """The arc takes the cheapest element's costs, and the ids that all the elements start with."""
    first = space.used[_ELEMENTS]
    end = _gather(raw, space, word)
    if end == FULL or space.used[_ARCS] == len(space.arcs):
        return FULL
    head = space.elements[first]["start"]
    shared = len(space.residuals)
    graph = acoustic = np.inf
    for number in range(first, end):
        element = space.elements[number]
        same = 0
        if element["graph"] + element["acoustic"] < graph + acoustic:
            graph = element["graph"]
            acoustic = element["acoustic"]
        while same < min(shared, element["end"] - element["start"]):
            if space.residuals[element["start"] + same] != space.residuals[head + same]:
                break
            same += 1
        shared = same
    ids_fit = space.used[_ALIGNED] + shared <= len(space.aligned)
    if not ids_fit or space.used[_STATES] == len(space.states):
        return FULL
    for i in range(shared):
        space.aligned[space.used[_ALIGNED] + i] = space.residuals[head + i]
    for number in range(first, end):
        element = space.elements[number]
        element["start"] += shared
        element["graph"] -= graph
        element["acoustic"] -= acoustic
    cost = space.states[state]["cost"] + graph + acoustic
    arc = space.arcs[space.used[_ARCS]]
    arc["source"] = state
    arc["target"] = _find_state(space, first, end, cost) if word else _NONE
    arc["word"] = word
    arc["graph"] = graph
    arc["acoustic"] = acoustic
    arc["length"] = shared
    space.used[_ARCS] += 1
    space.used[_ALIGNED] += shared
    return 0


@inline_kernel
def _find_state(space: _Space, first: int, end: int, cost: float) -> int:
    """The state with these elements, told by a 64-bit digest that ignores their order."""
    key = earliest = 0
    for number in range(first, end):
        element = space.elements[number]
        digest = _mix(_mix(0, element["token"]), round(element["graph"] / _MERGE_WITHIN))
        digest = _mix(digest, round(element["acoustic"] / _MERGE_WITHIN))
        for i in range(element["start"], element["end"]):
            digest = _mix(digest, space.residuals[i])
        key = key ^ digest
        earliest = max(earliest, element["token"])
    number = space.tokens[earliest]["states"]
    while number != _NONE and space.states[number]["key"] != key:
        number = space.states[number]["next"]
    if number == _NONE:
        number = space.used[_STATES]
        state = space.states[number]
        state["first"] = first
        state["end"] = end
        state["cost"] = cost
        state["key"] = key
        state["next"] = space.tokens[earliest]["states"]
        space.tokens[earliest]["states"] = number
        space.used[_STATES] = number + 1
        space.used[_ELEMENTS] = end
        space.used[_RESIDUALS] = space.elements[end - 1]["end"]
    space.states[number]["cost"] = min(space.states[number]["cost"], cost)
    return number


@inline_kernel
def _mix(digest: int, value: int) -> int:
    mixed = np.uint64(digest ^ (value + 1)) * np.uint64(0x5851F42D4C957F2D)
    return int64(mixed ^ (mixed >> np.uint64(29)))
