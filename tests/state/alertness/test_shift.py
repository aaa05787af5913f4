"""The shift as it is stored."""

import math
from dataclasses import fields

import pytest

from edge.state.alertness.shift import Shift


@pytest.mark.parametrize("name", [each.name for each in fields(Shift) if each.type is float])
def test_no_infinite_value_is_stored(name):
    assert name not in Shift(**{name: math.inf}).stored()
