"""A network tuned on a loss that is no sum of squares."""

import numpy as np

from surrogates.training.network import fit_network, tune_network


def test_the_pinball_loss_leads_from_the_mean_to_a_quantile():
    random = np.random.default_rng(0)
    x = random.uniform(-1, 1, (600, 1))
    y = x + random.uniform(-0.5, 0.5, x.shape)

    def pinball(outputs):
        slopes = (outputs > y) - 0.9
        return (slopes * (outputs - y)).sum(axis=1), slopes

    mean = fit_network(x, y, (np.zeros(1), np.ones(1)), (2,), np.ones(1))
    quantile, loss = tune_network(mean, x, pinball)
    assert abs(quantile.evaluate(x) - (x + 0.4)).mean() < 0.03
    assert loss < pinball(mean.evaluate(x))[0].mean() / 2
