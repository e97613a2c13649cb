# The whole core, with its bindings, compiles and links for macOS 11 on ARM
need_zig
need_build_tools
need_arm_python
headers=$(python_headers macos '/define HAVE_(CRYPT|ENDIAN|LINUX_.*|SYS_SYSMACROS)_H/d')
# zig's linker makes no bundles, so the module becomes a dynamic library.
echo 'set(CMAKE_SHARED_MODULE_CREATE_CXX_FLAGS -shared)' >"$work/no-bundle.cmake"
# The result is never run, so it is not optimised. The stage "kernels" reads the optimised loops.
build_folder macos -DCMAKE_SYSTEM_NAME=Darwin -DCMAKE_CXX_COMPILER="$(zig_compiler aarch64-macos.11.0)" \
  -DCMAKE_INSTALL_NAME_TOOL=true -DCMAKE_LINK_DEPENDS_USE_LINKER=OFF -DCMAKE_CXX_FLAGS="-O0 -fno-sanitize=undefined -I$headers" \
  -DCMAKE_PROJECT_INCLUDE="$work/no-bundle.cmake" -DPython_EXECUTABLE="$python"
# The first eight bytes of Mach-O for 64-bit ARM.
for built in "$work"/macos/{selftest,_core*.so}; do
  [ "$(od -An -N8 -tx1 "$built" | tr -d ' ')" = cffaedfe0c000001 ]
done
