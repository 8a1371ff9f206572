"""Other libraries' surrogates, each as a function from runs in the unit cube to a predictor.

They are told whether the runs are noisy, which ours must find out.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

Predictor = Callable[[np.ndarray], np.ndarray]

_MOST_CHAOS_TERMS = 500


def smt_kriging(kernel: str, x: np.ndarray, y: np.ndarray, noisy: bool) -> Predictor:
    from smt.surrogate_models import KRG

    model = KRG(corr=kernel, eval_noise=noisy, print_global=False)
    model.set_training_values(x, y)
    model.train()
    return lambda points: model.predict_values(points).ravel()


def scikit_learn(x: np.ndarray, y: np.ndarray, noisy: bool) -> Predictor:
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

    kernel = ConstantKernel() * Matern(np.ones(x.shape[1]), nu=2.5)
    kernel = kernel + WhiteKernel(0.01) if noisy else kernel
    model = GaussianProcessRegressor(kernel, normalize_y=True, n_restarts_optimizer=2)
    return model.set_params(random_state=0).fit(x, y).predict


def openturns_chaos(x: np.ndarray, y: np.ndarray, noisy: bool) -> Predictor:
    """Legendre chaos by LARS, of the degree with the least corrected leave-one-out error."""
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    count, fits = x.shape[1], []
    cube = ot.JointDistribution([ot.Uniform(0, 1)] * count)
    basis = ot.OrthogonalProductPolynomialFactory([ot.LegendreFactory()] * count)
    selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
    for degree in range(1, 15):
        terms = basis.getEnumerateFunction().getBasisSizeFromTotalDegree(degree)
        if terms > _MOST_CHAOS_TERMS:
            break
        chaos = ot.FunctionalChaosAlgorithm(
            x, y[:, None], cube, ot.FixedStrategy(basis, terms), ot.LeastSquaresStrategy(selection)
        )
        chaos.run()
        fits.append(chaos.getResult())
    best = min(fits, key=lambda fit: min(fit.getErrorHistory())).getMetaModel()
    return lambda points: np.ravel(best(points))


PEERS = {
    "SMT Gaussian": partial(smt_kriging, "squar_exp"),
    "SMT Matérn": partial(smt_kriging, "matern52"),
    "scikit-learn": scikit_learn,
    "OpenTURNS": openturns_chaos,
}
