"""The default number of threads: a container's quota caps it, and threadpoolctl can set it."""

from .. import _core
from .limits import cpu_quota


def prepare_threads() -> None:
    """Run once, at import."""
    if quota := cpu_quota():
        _core.limit_default_threads(quota)
    if not _core.has_openmp:
        _register_with_threadpoolctl()


def _register_with_threadpoolctl() -> None:
    """Have the core answer as an OpenMP library, so that the same limits work with and without OpenMP."""
    import threadpoolctl

    class CoreController(threadpoolctl.LibController):
        user_api = "openmp"
        internal_api = "lagfactor"
        filename_prefixes = ("_core",)
        check_symbols = ("lagfactor_set_threads",)

        def get_num_threads(self) -> int:
            return self.dynlib.lagfactor_get_threads()

        def set_num_threads(self, num_threads: int) -> None:
            self.dynlib.lagfactor_set_threads(num_threads)

        def get_version(self) -> None:
            return None

    threadpoolctl.register(CoreController)
