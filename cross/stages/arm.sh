# An aarch64 wheel passes the numerical tests under qemu, and opens files saved on x86-64
need_debian g++-aarch64-linux-gnu qemu-user
need_build_tools
need_arm_python
site=$sysroot/usr/lib/python3/dist-packages
qemu="qemu-aarch64 -cpu neoverse-n1 -L $sysroot"
# It gives Python its own name, so that the tests can start further interpreters.
arm_python=$sysroot/usr/bin/emulated-python
script "$arm_python" "$qemu -0 $arm_python $sysroot/usr/bin/python$arm_version"

install_for_arm() {
  quietly "$python" -m pip install --no-compile --upgrade --target "$site" --python-version "$arm_version" \
    --only-binary :all: --platform={linux,manylinux{2014,_2_27,_2_28}}_aarch64 "$@"
}
if [ ! -e "$site/installed" ]; then
  install_for_arm "${build_tools[@]}" numpy scipy pandas scikit-learn threadpoolctl tqdm statsmodels dask pytest
  # Compiling Python's sources under emulation would take minutes.
  "$python" -m compileall -qq -x '/tests?/' "$site" "$sysroot/usr/lib/python$arm_version" || true
  touch "$site/installed"
fi

build_wheel arm "$arm_python" -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ \
  -DCMAKE_CXX_FLAGS="-idirafter$sysroot/usr/include"
basename "$wheel"
$qemu "$work/arm/selftest"
install_for_arm --no-deps "$wheel"

# tests/saved was written on x86-64.
"$arm_python" -m pytest -q -p no:cacheprovider --durations=5 $(grep -v '^#' cross/numerical-tests.txt)
