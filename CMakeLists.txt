cmake_minimum_required(VERSION 3.20)
project(lagfactor LANGUAGES CXX)

option(LAGFACTOR_WERROR "Treat compiler warnings as errors" OFF)
option(LAGFACTOR_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
function(ask_python variable code)
  execute_process(COMMAND "${Python_EXECUTABLE}" -c "${code}" OUTPUT_VARIABLE answer
                  OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  set(${variable} "${answer}" PARENT_SCOPE)
endfunction()
ask_python(pybind11_hint "import pybind11; print(pybind11.get_cmake_dir())")
ask_python(eigen_hint "import importlib.metadata as m; print(m.distribution('cmeel-eigen').locate_file('cmeel.prefix'))")
find_package(pybind11 CONFIG REQUIRED HINTS "${pybind11_hint}")
find_package(Eigen3 CONFIG REQUIRED HINTS "${eigen_hint}")
find_package(OpenMP COMPONENTS CXX)

include_directories(cpp)
add_compile_options(-Wall -Wextra $<$<BOOL:${LAGFACTOR_WERROR}>:-Werror>)
if(LAGFACTOR_SANITIZE)
  add_compile_options(-O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=address,undefined)
endif()

file(GLOB sources CONFIGURE_DEPENDS cpp/*/*.cpp)
pybind11_add_module(_core NO_EXTRAS ${sources})
# Eigen must not start threads of its own: one team owns a fit.
target_compile_definitions(_core PRIVATE EIGEN_DONT_PARALLELIZE EIGEN_MPL2_ONLY)
target_link_libraries(_core PRIVATE Eigen3::Eigen $<TARGET_NAME_IF_EXISTS:OpenMP::OpenMP_CXX>)

# The kernels are compiled once per instruction set, and cpp/linalg/dispatch.cpp picks one at run time.
function(add_variant name)
  add_library(${name} OBJECT cpp/linalg/simd/variant.cpp)
  target_compile_definitions(${name} PRIVATE VARIANT=${name})
  target_compile_options(${name} PRIVATE -fno-math-errno -ffp-contract=fast ${ARGN})
  target_link_libraries(_core PRIVATE ${name})
endfunction()
add_variant(baseline)
include(CheckCXXSourceCompiles)
check_cxx_source_compiles("static_assert(__x86_64__); int main() {}" LAGFACTOR_X86)
if(LAGFACTOR_X86)
  add_variant(avx2 -mavx2 -mfma)
  add_variant(avx512 -mfma -mavx512f -mavx512dq -mavx512vl -mavx512bw -mprefer-vector-width=512)
  target_compile_definitions(_core PRIVATE LAGFACTOR_X86)
endif()

install(TARGETS _core DESTINATION lagfactor)
