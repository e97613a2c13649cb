# A wheel that auditwheel accepts as manylinux_2_28 runs the demo outside the checkout
need_zig
need_build_tools
build_wheel manylinux "$python" -DCMAKE_CXX_COMPILER="$(zig_compiler x86_64-linux-gnu.2.28)" -DLAGFACTOR_OPENMP=OFF \
  -DCMAKE_LINK_DEPENDS_USE_LINKER=OFF
"$work/manylinux/selftest"
quietly auditwheel repair --plat manylinux_2_28_x86_64 --only-plat -w "$work/manylinux/wheel" "$wheel"
wheel=$(echo "$work"/manylinux/wheel/*manylinux_2_28*.whl)
basename "$wheel"
install_wheel "$wheel"
elsewhere=$(mktemp -d)
trap 'rm -rf "$elsewhere"' EXIT
(cd "$elsewhere" && lagfactor demo)
