# clang-cl takes the build's options and compiles the kernels, and a compiler that cannot is told of one that can
need_debian clang llvm
need_build_tools
script "$work/bin/clang-cl" "clang --driver-mode=cl"
# Microsoft's headers are not to be had. The kernels need just this of them, and the compiler's check one class.
mkdir -p "$work/stand-ins"
echo 'namespace std { using ptrdiff_t = __PTRDIFF_TYPE__; }' >"$work/stand-ins/cstddef"
echo 'namespace std { template <class T> struct optional { optional(T); T value(); }; }' >"$work/stand-ins/optional"
configure() {
  cmake -S . -B "$work/$1" -G Ninja -DCMAKE_SYSTEM_NAME=Windows -DCMAKE_CXX_COMPILER="$work/bin/clang-cl" \
    -DCMAKE_AR="$(clang -print-prog-name=llvm-lib)" -DCMAKE_TRY_COMPILE_TARGET_TYPE=STATIC_LIBRARY -DCMAKE_BUILD_TYPE=Release \
    -DLAGFACTOR_MODULE=OFF -DLAGFACTOR_WERROR=ON -DCMAKE_PREFIX_PATH="$(package_folder cmeel-eigen cmeel.prefix)" \
    -DCMAKE_CXX_FLAGS="-I$work/stand-ins ${2:-}"
}
quietly configure clang-cl
quietly cmake --build "$work/clang-cl" --target baseline avx2 avx512

refusal=$(configure refused -D__builtin_convertvector=unknown 2>&1) && exit 1
grep -A8 'cannot build lagfactor' <<<"$refusal" | grep -e -TClangCL
