"""Connected parts, against scipy's."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import csgraph

from netadj.core import grouping


@pytest.mark.parametrize("edges", [0, 60, 150, 600])
def test_connected_parts_are_scipys(edges):
    one, other = np.random.default_rng(edges).integers(0, 300, (2, edges))
    part = csgraph.connected_components(sparse.coo_matrix((np.ones(edges), (one, other)), (300, 300)), False)[1]
    lowest = np.unique(part, return_index=True)[1]
    np.testing.assert_array_equal(grouping.connected(one, other, 300), lowest[part])


def test_a_shuffled_chain_is_one_part():
    chain = np.random.default_rng(0).permutation(5000)
    assert not grouping.connected(chain[1:], chain[:-1], 5000).any()
