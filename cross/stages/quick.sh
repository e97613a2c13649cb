# The platform files compile for each target, and no other file includes a header of the system
need_zig
# Leaves out the standard library, which has no ".h", the compiler's own headers, and the libraries that we use.
if grep -rnE '#include <.*\.h>' cpp --exclude-dir=platform | grep -vE '<(pybind11/.*|Python|omp|cpuid|immintrin|arm_neon)\.h>'; then
  exit 1
fi
mkdir -p "$work/quick"
compile() {
  local target=$1
  printf '#include "runtime/%s.cpp"\n' "${@:2}" processor >"$work/quick/$target.cpp"
  "$(zig_compiler "$target")" -std=c++17 -Wall -Wextra -Werror -Icpp -c "$work/quick/$target.cpp" -o "$work/quick/$target.o"
  echo "$target"
}
compile x86_64-linux-gnu.2.28 platform/{posix,linux}
compile aarch64-linux-gnu.2.28 platform/{posix,linux}
compile x86_64-macos platform/{posix,macos}
compile aarch64-macos platform/{posix,macos}
compile x86_64-windows-gnu platform/windows
