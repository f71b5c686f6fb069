import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import fresnel

from rolling_joint_ros import MechanismError
from rolling_joint_ros.model.curve import Curve

S = np.linspace(-1, 1, 41)


def test_an_arc_is_a_circle():
    points = Curve.polynomial([3.0], (-1, 1), (0.5, 0.0)).point(S)
    assert np.allclose(points.T, [0.5 + np.sin(3 * S) / 3, (1 - np.cos(3 * S)) / 3], 0, 1e-14)


def test_linear_curvature_gives_fresnel_integrals_also_outside_the_range():
    sine, cosine = fresnel(2 * S)
    assert np.allclose(
        Curve.polynomial([0, np.pi], (-1, 1)).point(2 * S).T, [cosine, sine], 0, 1e-13
    )


@pytest.mark.parametrize("s", [-0.9, -0.2, 0.3, 1.0])
def test_pieces_join_smoothly(s):
    curve = Curve.piecewise([2, 0, -1], [-0.5, 0.3], (-1, 1), angle=0.4)

    def heading(u):
        return 0.4 + 2 * min(u + 0.5, 0) - max(u - 0.3, 0)

    expected = [quad(lambda u, f=f: f(heading(u)), 0, s, epsabs=1e-12)[0] for f in (np.cos, np.sin)]
    assert np.allclose(curve.point(s), expected, 0, 1e-10)


def test_a_curvature_in_the_wrong_unit_is_refused():
    with pytest.raises(MechanismError, match="length_unit"):
        Curve.polynomial([50.0], (-15, 15))
