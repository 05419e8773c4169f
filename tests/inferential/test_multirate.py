import numpy as np
import pytest
from scipy.signal import lfilter

from distsim.estimators.multirate import MultirateRegression, Terms, scheme_terms
from distsim.estimators.rls import RecursiveLeastSquares


def test_schemes_keep_the_terms_of_the_thesis():
    assert scheme_terms("st", 1, 5) == Terms((5,), (1, 2, 3, 4, 5), (0, 1, 2, 3, 4, 5))
    assert scheme_terms("tst", 2, 5) == Terms((5,), (1, 2), (0, 1))
    assert scheme_terms("sm", 2, 5) == Terms((5, 10), (1, 6), (0, 5))
    sizes = [scheme_terms(*scheme, 5).size(1, 1) for scheme in [("st", 1), ("tst", 2), ("sm", 1), ("sm", 3)]]
    assert sizes == [12, 5, 3, 9]


def predictions(regression, u, v, q, ratio, delay):
    signals = np.column_stack([np.r_[0, u[:-1]], v])
    return np.array(
        [
            regression.step(row, q[k - delay] if k >= delay and (k - delay) % ratio == 0 else np.nan, delay)
            for k, row in enumerate(signals)
        ]
    )


@pytest.mark.parametrize(("ratio", "delay", "secondary"), [(5, 5, 1), (3, 8, 2), (4, 0, 1), (1, 2, 3)])
def test_st_learns_a_first_order_plant_between_the_results(ratio, delay, secondary):
    rng = np.random.default_rng(1)
    u, v = rng.normal(size=1500), rng.normal(size=(1500, secondary))
    q = lfilter([0, 0.5], [1, -0.7], u) + lfilter([0.3, 0.1], [1, -0.7], v.sum(axis=1))
    terms = scheme_terms("st", 1, ratio)
    fit = RecursiveLeastSquares(np.zeros(terms.size(1, secondary)), factor=0.9, covariance=100.0)
    estimate = predictions(MultirateRegression(terms, 1, secondary, fit, delay), u, v, q, ratio, delay)
    np.testing.assert_allclose(estimate[-100:], q[-100:], atol=1e-6)
    assert fit.parameters[0] == pytest.approx(-(0.7**ratio), abs=1e-6)


def test_predictions_stay_bounded_when_the_results_run_away():
    fit = RecursiveLeastSquares(np.zeros(6), factor=0.9, covariance=100.0)
    regression = MultirateRegression(scheme_terms("sm", 2, 1), 1, 1, fit, 0)
    for k in range(30):
        regression.step([1.0, 0.0], 1.3**k)
    coasting = [regression.step([0.0, 0.0]) for _ in range(3000)]
    assert abs(coasting[-1]) < 1e-3
