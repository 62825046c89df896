"""What the tests share."""

import importlib
from collections.abc import Iterator
from types import ModuleType

import pytest


@pytest.fixture(params=["z3", "potens"])
def z(request: pytest.FixtureRequest) -> Iterator[ModuleType]:
    """Each of the two packages in turn, so that a test holds potens to what Z3Py does."""
    module = importlib.import_module(request.param)
    yield module
    if request.param == "z3":
        # Z3Py refuses a second enumeration with the same name.
        module.z3._main_ctx = None
