# Refuses a compiler that cannot build the core, and sets what each of the others needs.
include(CheckCXXCompilerFlag)
include(CheckCXXSourceCompiles)

check_cxx_source_compiles("
  #include <optional>
  typedef double Doubles __attribute__((vector_size(16)));
  typedef float Floats __attribute__((vector_size(8)));
  Doubles widen(Floats v) { return __builtin_convertvector(v > 0 ? v : -v, Doubles); }
  int main() { return std::optional<int>(0).value(); }" LAGFACTOR_COMPILER_SUITS)
if(NOT LAGFACTOR_COMPILER_SUITS)
  unset(LAGFACTOR_COMPILER_SUITS CACHE)
  if(WIN32)
    set(remedy "Add \"C++ Clang tools for Windows\" in the Visual Studio Installer, and build with clang-cl:\n"
               "    pip install . -Ccmake.args=-TClangCL")
  elseif(APPLE)
    set(remedy "Apple's Clang can, from Xcode 14 on:\n    xcode-select --install")
  else()
    set(remedy "GCC 12 and Clang 14 can, as can later versions:\n    CXX=g++-12 pip install .")
  endif()
  message(FATAL_ERROR "${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION} cannot build lagfactor, which needs "
                      "C++17 and GCC's vector extensions. " ${remedy})
endif()

if(MSVC)
  # This is clang-cl. It takes Clang's own options behind a prefix, and its -Wall means -Weverything.
  set(gnu "/clang:")
  add_compile_options(/W4 /utf-8)
  add_compile_definitions(_CRT_SECURE_NO_WARNINGS)
  # Or the module would use whichever msvcp140.dll another package has loaded, and an older one crashes.
  set(CMAKE_MSVC_RUNTIME_LIBRARY "MultiThreaded$<$<CONFIG:Debug>:Debug>")
else()
  set(gnu "")
  add_compile_options(-Wall -Wextra)
endif()
if(LAGFACTOR_WERROR)
  add_compile_options(${gnu}-Werror)
endif()
if(WIN32)
  add_compile_definitions(NOMINMAX)
endif()
if(MINGW)
  add_link_options(-static)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # GCC aligns Windows' stack to 16 bytes only, and still spills AVX registers with aligned moves.
    add_compile_options(-Wa,-mbig-obj,-muse-unaligned-vector-move)
  endif()
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  add_compile_options(-Wno-psabi)  # notes on ARM about how GCC 9 passed arguments
endif()

if(LAGFACTOR_SANITIZE)
  add_compile_definitions(LAGFACTOR_SANITIZE)
  add_compile_options(-O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer)
  # These checks of every pointer double the time to compile, and find little that AddressSanitizer does not.
  add_compile_options(-fno-sanitize=null,alignment,vptr,object-size,pointer-overflow)
  add_link_options(-fsanitize=address,undefined)
endif()
