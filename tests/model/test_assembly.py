import numpy as np
import pytest

from pyhmm.model.directory import load_model, save_model
from pyhmm.model.units import Unit, units_of
from tests import tiny

TRIPHONES = np.indices((5, 4, 5)).reshape(3, -1).T + np.array([0, 1, 0])


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("through_kaldi", [False, True])
def test_every_context_gets_back_the_unit_that_it_was_given(tmp_path, seed, through_kaldi):
    rng = np.random.default_rng(seed)
    model, allophones = tiny.with_random_shapes(rng, tiny.random_model(rng), 4)
    save_model(tmp_path, model)
    if through_kaldi:
        (tmp_path / "final.hmm").unlink()
    units, chosen = units_of(load_model(tmp_path), TRIPHONES)
    for (left, phone, right), number in zip(TRIPHONES, chosen, strict=True):
        given = allophones[phone]
        expected = given.units[given.table[given.left_classes[left], given.right_classes[right]]]
        assert units[number].states == expected.states
        np.testing.assert_allclose(units[number].matrix, expected.matrix, atol=1e-6)


def test_a_tee_model_joins_with_its_skip():
    phone = Unit((7,), np.array([[0, 1, 0], [0, 0.6, 0.4], [0, 0, 0]]))
    pause = Unit((9,), np.array([[0, 0.25, 0.75], [0, 0.5, 0.5], [0, 0, 0]]))
    joined = phone.followed_by(pause)
    assert joined.states == (7, 9) and not joined.can_be_skipped
    expected = [[0, 1, 0, 0], [0, 0.6, 0.1, 0.3], [0, 0, 0.5, 0.5], [0, 0, 0, 0]]
    np.testing.assert_allclose(joined.matrix, expected)
    np.testing.assert_allclose(pause.followed_by(phone).matrix[0], [0, 0.25, 0.75, 0])
