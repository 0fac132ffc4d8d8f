import numpy as np
import pytest

from optfw.numerics.sampling import latin_hypercube


@pytest.mark.parametrize("centred", [False, True])
def test_a_latin_hypercube_has_one_point_in_each_stratum(centred):
    unit = latin_hypercube(9, 3, np.random.default_rng(0), centred)
    assert (np.sort((unit * 9).astype(int), axis=0) == np.arange(9)[:, None]).all()


def test_a_latin_hypercube_draws_as_in_stored_runs():
    rng = np.random.default_rng(0)
    strata = rng.permuted(np.tile(np.arange(9), (3, 1)), axis=1).T
    stored = (strata + rng.random((9, 3))) / 9
    assert (latin_hypercube(9, 3, np.random.default_rng(0)) == stored).all()
