# What the stages share. Each need_* function installs a tool, unless it is there.
python=$work/venv/bin/python
zig=$work/zig/ziglang/zig
sysroot=$work/arm64
export ZIG_GLOBAL_CACHE_DIR=$work/zig-cache ZIG_LOCAL_CACHE_DIR=$work/zig-cache
if command -v ccache >/dev/null; then export CMAKE_CXX_COMPILER_LAUNCHER=ccache; fi

# Runs a command, and shows what it printed only if it fails.
quietly() {
  local output
  output=$("$@" 2>&1) || { echo "$output"; return 1; }
}

# Writes an executable script of one command, to which it passes its arguments.
script() {
  mkdir -p "$(dirname "$1")"
  printf '#!/bin/sh\nexec %s "$@"\n' "$2" >"$1"
  chmod +x "$1"
}

need_debian() {
  local package sudo= absent=()
  for package; do
    [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || absent+=("$package")
  done
  [ ${#absent[@]} -gt 0 ] || return 0
  echo "Installing ${absent[*]}"
  [ "$(id -u)" = 0 ] || sudo=sudo
  quietly $sudo apt-get update
  quietly $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends "${absent[@]}"
}

need_zig() {
  [ -x "$zig" ] || quietly "${PYTHON:-python3}" -m pip install --no-compile --target "$work/zig" ziglang==0.15.2
}

# Prints the path of a Clang for this target. Its warnings about zig's own copy of libc++ are turned off.
zig_compiler() {
  script "$work/bin/$1-c++" "'$zig' c++ -target $1 -g0 -Wno-nullability-completeness"
  echo "$work/bin/$1-c++"
}

build_tools=(build scikit-build-core pybind11 "cmeel-eigen<4")
need_build_tools() {
  if [ ! -x "$work/venv/bin/auditwheel" ]; then
    "${PYTHON:-python3}" -m venv "$work/venv"
    quietly "$python" -m pip install --no-compile "${build_tools[@]}" cmake ninja patchelf auditwheel
  fi
  PATH=$work/venv/bin:$PATH
}

# Debian's Python for ARM, unpacked beside the machine's own. Sets arm_version and arm_include.
need_arm_python() {
  local state=$work/apt-arm64 package
  local apt=(apt-get -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o "Dir::State=$state"
    -o "Dir::State::status=$state/status" -o "Dir::Cache=$state" -o Debug::NoLocking=1)
  if [ ! -e "$sysroot/unpacked" ]; then
    mkdir -p "$state"/{lists,archives}/partial "$sysroot"
    touch "$state/status"
    quietly "${apt[@]}" update
    quietly "${apt[@]}" install -y --download-only --no-install-recommends python3 libpython3-dev libstdc++6 libgomp1
    for package in "$state"/archives/*.deb; do dpkg-deb -x "$package" "$sysroot"; done
    [ -e "$sysroot/lib" ] || ln -s usr/lib "$sysroot/lib"
    touch "$sysroot/unpacked"
  fi
  arm_include=$(echo "$sysroot"/usr/include/python3.*)
  arm_version=${arm_include##*python}
}

# Prints a folder of Python's headers for a system that Debian has none for: Linux's, with pyconfig.h edited by sed.
python_headers() {
  local folder=$work/$1-headers
  if [ ! -d "$folder" ]; then
    cp -r "$arm_include" "$folder"
    sed -E "$2" "$sysroot/usr/include/aarch64-linux-gnu/python$arm_version/pyconfig.h" >"$folder/pyconfig.h"
  fi
  echo "$folder"
}

# build_wheel NAME INTERPRETER [CMAKE OPTION ...] builds in $work/NAME, with the self-test, and sets wheel.
build_wheel() {
  local folder=$work/$1 interpreter=$2 options=(-DLAGFACTOR_WERROR=ON -DLAGFACTOR_SELFTEST=ON "${@:3}")
  rm -rf "$folder/wheel"
  quietly "$interpreter" -m build --wheel --no-isolation --skip-dependency-check -o "$folder/wheel" \
    -Cbuild-dir="$folder" "${options[@]/#/-Ccmake.args=}" "$root"
  wheel=$(echo "$folder"/wheel/*.whl)
}

# build_folder NAME [CMAKE OPTION ...] builds in $work/NAME, with the self-test.
build_folder() {
  quietly cmake -S "$root" -B "$work/$1" -G Ninja -DLAGFACTOR_WERROR=ON -DLAGFACTOR_SELFTEST=ON "${@:2}"
  quietly cmake --build "$work/$1" -- -k 0
}

# The wheel of Clang, with OpenMP ON or OFF. Only the runtime differs, so they share a folder.
build_with_clang() {
  need_debian clang libomp-dev
  need_build_tools
  build_wheel clang "$python" -DCMAKE_CXX_COMPILER=clang++ -DLAGFACTOR_OPENMP="$1"
}

install_wheel() {
  quietly "$python" -m pip install --no-compile --force-reinstall --no-deps "$1"
  quietly "$python" -m pip install --no-compile "$1[test]"
}

# Prints the folder in which a Python package of the build tools keeps its files.
package_folder() { "$python" -c "import importlib.metadata as m; print(m.distribution('$1').locate_file('$2'))"; }
