import pytest

from lagfactor import _core


@pytest.fixture(params=_core.instruction_sets())
def instruction_set(request):
    """Run a test on every variant of the kernels that this machine has."""
    default = _core.instruction_set()
    _core.use_instruction_set(request.param)
    yield request.param
    _core.use_instruction_set(default)
