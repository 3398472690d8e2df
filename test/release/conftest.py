"""A test that takes ``release`` runs once for each release that is pinned here."""

import pytest
import release_1_0
import release_1_1


@pytest.fixture(scope="module", params=[release_1_0, release_1_1], ids=["1.0", "1.1"])
def release(request):
    return request.param
