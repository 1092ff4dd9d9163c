cmake_minimum_required(VERSION 3.20...4.1)
project(phidesign LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Eigen3 CONFIG REQUIRED PATH_SUFFIXES cmeel.prefix/share/eigen3/cmake)
find_package(Threads REQUIRED)

set(PHIDESIGN_INSTRUCTION_SETS native CACHE STRING
  "One extension is built for each of these; or for the best that this CPU runs (native); or for every one (all)")
option(PHIDESIGN_NATIVE_TESTS "Build the checks that cannot be made from Python" OFF)

set(flags_baseline "")
set(flags_avx2 -mavx2 -mfma)
set(flags_avx512 -mavx2 -mfma -mavx512f -mavx512dq -mavx512vl -mavx512bw)

if(CMAKE_OSX_ARCHITECTURES)
  set(processor "${CMAKE_OSX_ARCHITECTURES}")
else()
  set(processor "${CMAKE_SYSTEM_PROCESSOR}")
endif()
set(instruction_sets baseline)
if(processor MATCHES "^(x86_64|AMD64|amd64)$")
  list(APPEND instruction_sets avx2 avx512)
endif()

if(NOT PHIDESIGN_INSTRUCTION_SETS MATCHES "^(native|all)$")
  set(instruction_sets ${PHIDESIGN_INSTRUCTION_SETS})
elseif(PHIDESIGN_INSTRUCTION_SETS STREQUAL "native" AND NOT CMAKE_CROSSCOMPILING)
  include(CheckCXXSourceRuns)
  set(best baseline)
  list(REMOVE_ITEM instruction_sets baseline)
  foreach(name IN LISTS instruction_sets)
    # Each flag names the feature that it needs.
    list(TRANSFORM flags_${name} REPLACE "^-m(.+)" "__builtin_cpu_supports(\"\\1\")" OUTPUT_VARIABLE features)
    list(JOIN features " && " supported)
    check_cxx_source_runs("int main() { return !(${supported}); }" cpu_runs_${name})
    if(cpu_runs_${name})
      set(best ${name})
    endif()
  endforeach()
  set(instruction_sets ${best})
endif()
message(STATUS "Building the core for: ${instruction_sets}")

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS cpp/*.cpp)
list(FILTER core_sources EXCLUDE REGEX "/bindings/cpu\\.cpp$")

add_library(common INTERFACE)
target_include_directories(common INTERFACE cpp)
target_link_libraries(common INTERFACE Eigen3::Eigen Threads::Threads)
target_compile_definitions(common INTERFACE EIGEN_MPL2_ONLY EIGEN_DONT_PARALLELIZE)
# GCC misreads the deliberately undefined registers in its own AVX-512 header.
target_compile_options(common INTERFACE -Wall -Wextra -ffp-contract=fast -fno-math-errno
  "$<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized;-Wno-uninitialized>")

# Each instruction set is its own binary: a linker would merge two builds of Eigen's templates.
foreach(name IN LISTS instruction_sets)
  set(names PHIDESIGN_SET=${name} PHIDESIGN_MODULE=unchecked_${name})
  # The entry point asks the CPU first, so it is built without the set's flags.
  add_library(entry_${name} OBJECT cpp/bindings/cpu.cpp)
  target_link_libraries(entry_${name} PRIVATE common Python::Module)
  target_compile_definitions(entry_${name} PRIVATE ${names})

  pybind11_add_module(_core_${name} NO_EXTRAS ${core_sources})
  target_link_libraries(_core_${name} PRIVATE common entry_${name})
  target_compile_options(_core_${name} PRIVATE ${flags_${name}})
  target_compile_definitions(_core_${name} PRIVATE ${names})
  install(TARGETS _core_${name} DESTINATION phidesign)
endforeach()

# pybind11's licence must travel with the binaries. A copy that pip did not install has no such file.
if(SKBUILD)
  execute_process(COMMAND "${Python_EXECUTABLE}" -c
    "from importlib.metadata import files; print(next(f.locate() for f in files('pybind11') if f.name == 'LICENSE'))"
    OUTPUT_VARIABLE pybind11_licence OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  if(pybind11_licence)
    install(FILES "${pybind11_licence}" DESTINATION "${SKBUILD_METADATA_DIR}/licenses" RENAME LICENSE.pybind11)
  endif()
endif()

if(PHIDESIGN_NATIVE_TESTS)
  file(GLOB loop_sources cpp/base/*.cpp cpp/problem/*.cpp cpp/rounding/*.cpp)
  add_executable(no_allocation tests/rounding/no_allocation.cpp ${loop_sources})
  target_link_libraries(no_allocation PRIVATE common)
  target_compile_definitions(no_allocation PRIVATE EIGEN_RUNTIME_NO_MALLOC)
  # GCC takes the threads' inlined `delete` for a mismatch with the test's `new`.
  target_compile_options(no_allocation PRIVATE -UNDEBUG -O1 "$<$<CXX_COMPILER_ID:GNU>:-Wno-mismatched-new-delete>")
endif()
