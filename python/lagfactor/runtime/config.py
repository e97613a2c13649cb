"""What the compiled core runs on."""

from importlib import import_module
from pathlib import Path

from threadpoolctl import threadpool_info

from .. import __version__, _core


def show_config() -> None:
    """Print the instruction set, the BLAS and LAPACK, and the number of threads in use."""
    import_module("scipy.linalg")  # the core loads it only when it needs it
    libraries = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    scipys = [
        pool for pool in libraries if Path(pool["filepath"]).parent.name.startswith("scipy")
    ] or libraries
    blas = ", ".join(f"{pool['internal_api']} {pool['version']}" for pool in scipys) or "the system's"
    print(f"lagfactor        {__version__}, compiler {_core.compiler}")
    print(f"instruction set  {_core.instruction_set()} (available: {', '.join(_core.instruction_sets())})")
    print(f"BLAS and LAPACK  {blas}, through SciPy; large products use lagfactor's own kernels")
    print(
        f"threads          {_core.available_threads(0)} "
        f"({'as OpenMP is set' if _core.has_openmp else 'built without OpenMP'})"
    )
