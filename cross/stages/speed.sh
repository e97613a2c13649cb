# Clang's fits take at most 15% longer than GCC's, and two threads help without OpenMP (needs a quiet machine)
# GCC_PACKAGE may name a folder that holds lagfactor as GCC has built it already.
unpack() {
  rm -rf "$work/$1/package"
  "$python" -m zipfile -e "$wheel" "$work/$1/package"
}
build_with_clang OFF
install_wheel "$wheel"
unpack clang
if [ -z "${GCC_PACKAGE:-}" ]; then
  build_wheel gcc "$python" -DCMAKE_CXX_COMPILER=g++ -DLAGFACTOR_SELFTEST=OFF
  unpack gcc
fi
PYTHONPATH=benchmarks "$python" cross/speed.py "${GCC_PACKAGE:-$work/gcc/package}" "$work/clang/package"
