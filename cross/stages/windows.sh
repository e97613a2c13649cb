# The self-test passes as a Windows program under Wine, and the bindings compile
need_debian g++-mingw-w64-x86-64-posix wine wine64
need_build_tools
need_arm_python
compiler=x86_64-w64-mingw32-g++-posix
eigen=$(package_folder cmeel-eigen cmeel.prefix)
build_folder windows -DCMAKE_SYSTEM_NAME=Windows -DCMAKE_CXX_COMPILER=$compiler -DCMAKE_BUILD_TYPE=Release \
  -DLAGFACTOR_MODULE=OFF -DCMAKE_PREFIX_PATH="$eigen"
WINEPREFIX=$work/wine WINEDEBUG=-all WINEDLLOVERRIDES="mscoree,mshtml=" wine "$work/windows/selftest.exe"

# What matters most is that a long has 32 bits.
headers=$(python_headers windows 's/(define (SIZEOF|ALIGNOF)_LONG) 8/\1 4/; s/(define SIZEOF_WCHAR_T) 4/\1 2/; /define HAVE_SYS_/d')
printf '#include "%s"\n' cpp/bindings/*.cpp | $compiler -std=c++17 -fsyntax-only -Wall -Wextra -Werror -I. -Icpp \
  -isystem "$headers" -isystem "$eigen/include/eigen3" -isystem "$(package_folder pybind11 pybind11/include)" -xc++ -
