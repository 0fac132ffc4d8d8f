"""The estimates of one response, against its true values."""

import numpy as np
import pytest

from optfw.numerics.noise.means import estimate_means
from optfw.numerics.noise.replicates import Replicates
from optfw.numerics.threads import one_thread


def estimated(truth, deviation, designs=90):
    rng = np.random.default_rng(1)
    x = rng.random((designs, 2)) - 0.5
    each = np.append(np.arange(designs), np.arange(30))
    true, noise = truth(x, rng), deviation(x)
    data = Replicates.of(true[each] + noise[each] * rng.standard_normal(len(each)), each, designs)
    with one_thread():
        return estimate_means(x, data)[0], true, noise, x


@pytest.mark.parametrize(
    ("truth", "share"),
    [
        (lambda x, rng: 5 + np.sin(4 * x[:, 0]) + x[:, 1], 0.5),
        (lambda x, rng: 5 + 2.0 * (x[:, 0] > 0), 1.1),
        (lambda x, rng: 5 + rng.standard_normal(len(x)), 1.1),
    ],
    ids=["smooth", "jump", "rough"],
)
def test_the_errors_cover_the_truth_and_neighbours_help_where_they_can(truth, share):
    means, true, _, _ = estimated(truth, lambda x: np.full(len(x), 0.2))
    miss = means.best.mean - true
    assert (np.abs(miss) < 2 * means.best.error).mean() > 0.85
    assert miss.std() < share * (means.own.mean - true).std()


def test_noise_that_varies_over_the_space_is_not_pooled():
    means, _, _, x = estimated(
        lambda x, rng: 5 + x[:, 1], lambda x: np.where(x[:, 0] > 0, 0.5, 0.05)
    )
    assert np.median(means.noise[x[:, 0] > 0.2]) == pytest.approx(0.5, rel=0.35)
    assert np.median(means.noise[x[:, 0] < -0.2]) < 0.25
