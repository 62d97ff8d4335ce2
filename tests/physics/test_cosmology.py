"""The age of the universe and its inverse."""

import numpy as np

from pbh_prospects.physics.cosmology import Cosmology


def test_redshift_inverts_the_age():
    cosmology, z = Cosmology(67.4, 0.315, 0.264, 3402.0), np.geomspace(1e-5, 3e3, 40)
    np.testing.assert_allclose(cosmology.redshift(cosmology.age(z)), z, rtol=1e-8)
    assert not cosmology.redshift(np.full((40, 3), cosmology.age_today)).any()
