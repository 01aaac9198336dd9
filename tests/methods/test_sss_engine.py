"""The splitting engine's kernels and bookkeeping, against enumerations."""

from itertools import combinations, pairwise, product

import numpy as np
import pytest

from pyhmm.arrays import offsets_of
from pyhmm.methods.sss.engine import Growth, best_split, grow
from pyhmm.methods.sss.kernels import share_in_time
from pyhmm.methods.sss.net import Domain, Net, Split, parameters_of
from pyhmm.methods.sss.paths import parallel_chains, path_table
from pyhmm.methods.sss.splits import Questions, bhattacharyya, splits_by_question
from pyhmm.methods.sss.tokens import Axis, Tokens
from pyhmm.train.moments import moments_by_group

SIZES = (4, 2, 4, 2)  # values on each axis
QUESTIONS = [
    Questions(axis, np.tri(size, dtype=bool), [str(n) for n in range(size)])
    for axis, size in zip(Axis, SIZES, strict=True)
]


def make_net(seed, dim=2, length=2, max_length=4, shortest=1, count=150, sound=None):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(shortest, 10, count)
    contexts = rng.integers(0, (3, 2, 4, 2), (count, 4))  # left context 3 is never seen
    frames = rng.normal(size=(sizes.sum(), dim))
    if sound:
        frames += np.concatenate([sound(c, n) for c, n in zip(contexts, sizes, strict=True)])
    tokens = Tokens(frames.astype(np.float32), offsets_of(sizes), contexts)
    return Net(
        tokens, tuple(np.ones(n, bool) for n in SIZES), length, max_length, np.full(dim, 0.01)
    )


def grown(seed, **options):
    net = make_net(seed, **options)
    grow([net], 25, Growth(set(Domain), QUESTIONS, -np.inf, 3, seed % 2 == 1, max_too_short=1))
    return net


def chain_of(net, context):
    states = [
        s for s in net.states.values() if all(c[v] for c, v in zip(s.classes, context, strict=True))
    ]
    return [state.number for state in sorted(states, key=lambda state: state.position)]


def path_score(parameters, states, frames):
    gaps = (frames - parameters.means[states]) ** 2 * parameters.precisions[states]
    loops = [state for state, later in pairwise(states) if state == later]
    return (parameters.constants[states] - gaps.sum(axis=1) / 2).sum() + parameters.staying[
        loops
    ].sum()


def stretches(net):
    return [slice(*net.tokens.offsets[n : n + 2]) for n in range(len(net.tokens))]


@pytest.mark.parametrize("seed", range(4))
def test_a_split_in_time_sums_over_every_cut(seed):
    net = make_net(seed, length=1, shortest=2)
    halves = parameters_of(
        np.array([[9.0, 3, -2, 12, 9], [20, -8, 5, 30, 14]]), np.array([4, 4]), net.floor
    )
    expected, divergence = np.zeros((2, 5)), 0
    for frames in map(net.tokens.frames.__getitem__, stretches(net)):
        paths = [np.arange(len(frames)) >= cut for cut in range(1, len(frames))]
        odds = np.exp([path_score(halves, path.astype(int), frames) for path in paths])
        for path, share in zip(paths, odds / odds.sum(), strict=True):
            expected += share * moments_by_group(frames, path, 2)
            divergence += share * np.log(share * len(paths))
    found, found_divergence = share_in_time(
        net.segmentation, net.states[0].members, 0, halves, False
    )
    np.testing.assert_allclose(found[:, :-1], expected, rtol=1e-5)
    assert found_divergence == pytest.approx(divergence, rel=1e-5)
    assert found[:, -1].tolist() == [len(net.tokens)] * 2


@pytest.mark.parametrize("seed", range(4))
def test_resegmenting_finds_each_tokens_best_path(seed):
    net = grown(seed, count=60)
    parameters = net.parameters()
    net._reestimate(np.arange(60), 1)
    for context, stretch in zip(net.tokens.contexts, stretches(net), strict=True):
        chain, frames = np.array(chain_of(net, context)), net.tokens.frames[stretch]
        cuts = combinations(range(1, len(frames)), len(chain) - 1)
        paths = [chain[np.searchsorted(cut, np.arange(len(frames)), "right")] for cut in cuts]
        found = net.segmentation.states[stretch]
        if paths:
            best = max(path_score(parameters, path, frames) for path in paths)
            assert path_score(parameters, found, frames) == pytest.approx(best)
        else:  # shorter than its path: a frame each for some of the states, in order
            assert found.tolist() == [state for state in chain if state in found]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("dim", [1, 3])
def test_growth_keeps_the_net_whole(seed, dim):
    net = grown(seed, dim=dim)
    assert len(net.states) == 25 and len(net.history) == 23
    recounted = moments_by_group(net.tokens.frames, net.segmentation.states, len(net.moments))
    np.testing.assert_allclose(
        net.moments[list(net.states)], recounted[list(net.states)], atol=1e-6
    )
    chains = {context: chain_of(net, context) for context in product(*map(range, SIZES))}
    assert 2 <= min(map(len, chains.values())) <= max(map(len, chains.values())) <= 4
    for state in net.states.values():
        through = [len(chain) for chain in chains.values() if state.number in chain]
        assert net.longest_path(state) == max(through)
    for context, path in zip(net.tokens.contexts, net.segmentation.paths, strict=True):
        assert path[path >= 0].tolist() == chains[tuple(context)]
    for left, phone, right in product(*map(range, SIZES[:3])):
        paths = path_table(net, phone)
        offered = paths.choices[paths.table[paths.left_classes[left], paths.right_classes[right]]]
        assert set(offered) == {tuple(chains[left, phone, right, e]) for e in (0, 1)}


def test_the_gain_of_a_question_is_the_rise_in_log_likelihood():
    net = make_net(
        0, length=1, sound=lambda context, size: np.full((size, 2), context[Axis.RIGHT] > 1)
    )

    def likelihood(tokens):
        frames = np.concatenate([net.tokens.frames[stretches(net)[n]] for n in tokens]).astype(
            float
        )
        loops = len(frames) - len(tokens)
        durations = loops * np.log(loops / len(frames)) + len(tokens) * np.log(
            len(tokens) / len(frames)
        )
        return durations - len(frames) / 2 * np.log(frames.var(axis=0)).sum()

    (split,) = splits_by_question(net, net.states[0], QUESTIONS[2:3], 1)
    yes = net.tokens.contexts[:, Axis.RIGHT] <= 1
    rise = (
        likelihood(np.flatnonzero(yes)) + likelihood(np.flatnonzero(~yes)) - likelihood(range(150))
    )
    assert (split.question, split.gain) == ("1", pytest.approx(rise))


def test_each_criterion_chooses_the_domain_by_its_own_measure():
    """A few tokens are far off by context; half are a little off by environment."""

    def sound(context, size):
        rare = context[Axis.LEFT] == 0 and context[Axis.RIGHT] == 0
        return np.tile([2.6 * context[Axis.ENVIRONMENT], 2.8 * rare], (size, 1))

    net = make_net(0, length=1, count=2000, sound=sound)
    state = net.states[0]
    state = net.divide(state, splits_by_question(net, state, QUESTIONS[:1], 1)[0], 1)[0]
    domains = [Domain.CONTEXT, Domain.ENVIRONMENT]
    splits = splits_by_question(net, state, QUESTIONS[2:], 1)
    by_gain = best_split(net, state, Growth(domains, QUESTIONS, 0, 1))
    by_distance = best_split(net, state, Growth(domains, QUESTIONS, 0, 1, widest_first=True))
    assert (by_gain.domain, by_distance.domain) == (Domain.ENVIRONMENT, Domain.CONTEXT)
    assert by_gain.gain == max(split.gain for split in splits)
    assert bhattacharyya(by_distance, net.floor) == max(bhattacharyya(s, net.floor) for s in splits)


def test_the_bhattacharyya_distance_is_the_integral():
    halves = np.array([[10.0, 0, 10, 1], [5, 10, 40, 1]])  # N(0, 1) and N(2, 4)
    x, step = np.linspace(-30, 30, 60001, retstep=True)
    overlap = np.sqrt(np.exp(-(x**2) / 2 - (x - 2) ** 2 / 8) / (4 * np.pi)).sum() * step
    assert bhattacharyya(Split(Domain.TIME, 0, halves), np.zeros(1)) == pytest.approx(
        -np.log(overlap)
    )


def test_limits_stop_growth():
    def states(**limits):
        net = make_net(0, shortest=2)
        settings = {
            "domains": set(Domain),
            "min_gain": -np.inf,
            "min_frames": 3,
            "max_too_short": 1,
        }
        grow([net], 1000, Growth(questions=QUESTIONS, **settings | limits))
        return len(net.states)

    assert states() > 50 and states(min_gain=100) == 2 and 2 < states(min_frames=100) < 9
    assert (
        states(domains=[Domain.TIME]) == 4
        and states(domains=[Domain.TIME], max_too_short=0.05) == 2
    )


def test_a_generous_limit_on_length_costs_no_memory():
    net = grown(0, max_length=10**12)
    longest = max(len(chain_of(net, context)) for context in net.tokens.contexts)
    assert net.segmentation.paths.shape[1] == longest > 2


def test_chains_that_share_a_state_do_not_cross():
    unit = parallel_chains([(1, 2, 3), (4, 2, 5)], {n: 10 * n for n in range(6)}, np.full(6, 0.5))
    assert [part.states for part in unit.parts()] == [(10, 20, 30), (40, 20, 50)]
