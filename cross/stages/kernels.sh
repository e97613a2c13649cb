# The inner loop of the products keeps its tile in registers, for each compiler and instruction set
need_debian clang g++-aarch64-linux-gnu
need_zig
mkdir -p "$work/kernels"
flags=(-std=c++17 -O3 -fno-math-errno -ffp-contract=fast)
avx2=(-mavx2 -mfma)
avx512=(-mfma -mavx512{f,dq,vl,bw} -mprefer-vector-width=512)
assemble() { "${@:2}" "${flags[@]}" -w -S -DVARIANT=variant -Icpp cpp/linalg/simd/variant.cpp -o "$work/kernels/$1.s"; }
assemble gcc-neon aarch64-linux-gnu-g++ -fno-schedule-insns
assemble clang-neon "$(zig_compiler aarch64-macos)"
assemble clang-avx2 clang++ "${avx2[@]}"
assemble clang-avx512 clang++ "${avx512[@]}"
"${PYTHON:-python3}" cross/spills.py "$work"/kernels/*.s
