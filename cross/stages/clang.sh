# The whole suite passes when built with Clang and without OpenMP, and the tests of the runtime with LLVM's OpenMP
has_openmp() { "$python" -c "from lagfactor import _core; assert _core.has_openmp == $1 and 'Clang' in _core.compiler"; }

build_with_clang OFF
"$work/clang/selftest"
install_wheel "$wheel"
has_openmp False
status=0
"$python" -m pytest -q -p no:cacheprovider || status=1

build_with_clang ON
install_wheel "$wheel"
has_openmp True
"$python" -m pytest -q -p no:cacheprovider tests/runtime/test_{threads,core_in_a_process}.py
exit $status
