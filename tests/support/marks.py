"""Marks that several files of tests share."""

import pytest

# A test that plays a fleet of a silly size on purpose is warned of it. The evaluator's tests assert that warning.
odd_fleet = pytest.mark.filterwarnings("ignore:With .* vehicles?, (greedy dispatch|the best agent) serves")
