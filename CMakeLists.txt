cmake_minimum_required(VERSION 3.22)
project(photorig LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_FLAGS_RELEASE "-O2")
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

find_program(CCACHE ccache)
if(CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  # With a base directory, clones in different folders share one cache.
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR}
    CCACHE_SLOPPINESS=pch_defines,time_macros,include_file_mtime,include_file_ctime
    CCACHE_DEPEND=1 CCACHE_INODECACHE=1 ${CCACHE})
endif()

find_package(Boost 1.74 CONFIG REQUIRED)
find_package(CLI11 REQUIRED)
find_package(fmt REQUIRED)
find_package(GSL REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(spdlog REQUIRED)
find_package(SQLite3 REQUIRED)
find_package(Threads REQUIRED)
find_package(tomlplusplus REQUIRED)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3)

# A newer compiler's new warning must not stop a user's build.
option(PHOTORIG_WERROR "Stop at a warning" OFF)
set(PHOTORIG_WARNINGS -Wall -Wextra -Wconversion)
if(PHOTORIG_WERROR)
  list(APPEND PHOTORIG_WARNINGS -Werror)
endif()
add_compile_options(${PHOTORIG_WARNINGS})
# Designated initialisers leave members at their defaults on purpose.
add_compile_options(-Wno-missing-field-initializers)
# GCC takes the allocator of Asio's coroutine frames for a mismatched pair when it inlines one half.
add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-mismatched-new-delete>)
# A precompiled header from the cache must outlive an update that only touches the system's headers.
add_compile_options("$<$<CXX_COMPILER_ID:Clang>:SHELL:-Xclang -fno-pch-timestamp>")
# Fused multiply-add would make one seed give different samples on different processors.
add_compile_options(-ffp-contract=off)
include_directories(${PROJECT_SOURCE_DIR})

include(CheckLinkerFlag)
check_linker_flag(CXX -fuse-ld=mold HAVE_MOLD)
if(HAVE_MOLD)
  add_link_options(-fuse-ld=mold)
endif()

set(PHOTORIG_SANITIZE "" CACHE STRING "Clang's sanitizers to build with, as in address,undefined")
if(PHOTORIG_SANITIZE)
  # Warnings are the ordinary build's business. The library's assertions catch an index that is
  # wrong but stays within a container's memory.
  add_compile_options(-fsanitize=${PHOTORIG_SANITIZE} -fno-sanitize-recover=all
    -fno-omit-frame-pointer -gline-tables-only -gdwarf-4 -D_GLIBCXX_ASSERTIONS -w)
  add_link_options(-fsanitize=${PHOTORIG_SANITIZE})
endif()

# Asio 1.74 does not detect coroutine support under clang, which lints the code.
add_compile_definitions(
  BOOST_ASIO_HAS_CO_AWAIT BOOST_ASIO_HAS_STD_COROUTINE BOOST_ASIO_NO_TS_EXECUTORS)
link_libraries(fmt::fmt Boost::headers Threads::Threads)

# Most of a build's time would go into reading the same headers again and again, and into optimising
# code that only waits. So each target is built in one of a few ways, and those of one way share
# precompiled headers.
add_custom_target(precompiled-headers)
file(CONFIGURE OUTPUT nothing.cpp CONTENT "")
function(add_way_to_build way)
  cmake_parse_arguments(its "" OPTIMISE "HEADERS;LIBRARIES" ${ARGN})
  add_library(${way}_flags INTERFACE)
  target_link_libraries(${way}_flags INTERFACE ${its_LIBRARIES})
  if(CMAKE_BUILD_TYPE STREQUAL Release)
    target_compile_options(${way}_flags INTERFACE ${its_OPTIMISE})
  endif()
  add_library(${way}_headers OBJECT EXCLUDE_FROM_ALL ${PROJECT_BINARY_DIR}/nothing.cpp)
  target_link_libraries(${way}_headers PRIVATE ${way}_flags)
  target_precompile_headers(${way}_headers PRIVATE <algorithm> <array> <chrono> <cmath> <complex>
    <deque> <filesystem> <fstream> <functional> <map> <memory> <mutex> <numeric> <optional> <random>
    <set> <span> <sstream> <string> <thread> <utility> <variant> <vector> <fmt/format.h>
    ${its_HEADERS})
  add_dependencies(precompiled-headers ${way}_headers)
endfunction()

function(build_as way)
  foreach(target ${ARGN})
    target_link_libraries(${target} PRIVATE ${way}_flags)
    target_precompile_headers(${target} REUSE_FROM ${way}_headers)
  endforeach()
endfunction()

# For the few files of a waiting target that every sample or byte passes through.
function(optimise_fully)
  if(CMAKE_BUILD_TYPE STREQUAL Release)
    set_source_files_properties(${ARGN} PROPERTIES COMPILE_OPTIONS -O2 SKIP_PRECOMPILE_HEADERS ON)
  endif()
endfunction()

# Code that loops over samples, code that runs once a trial or a file, and code that mostly waits.
add_way_to_build(numeric OPTIMISE -O2)
add_way_to_build(plain OPTIMISE -Og)
add_way_to_build(waiting OPTIMISE -Og HEADERS <boost/asio/awaitable.hpp> <nlohmann/json.hpp>)

# A library of the sources in the given folders, less a program's main.cpp.
function(add_folder_library name way)
  list(TRANSFORM ARGN APPEND /*.cpp OUTPUT_VARIABLE patterns)
  file(GLOB sources CONFIGURE_DEPENDS ${patterns})
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  add_library(${name} STATIC ${sources})
  build_as(${way} ${name})
endfunction()

# All that a user needs, without the tests.
add_custom_target(programs)

add_subdirectory(protocols)
add_subdirectory(firmware-sim)
add_subdirectory(drivers)
add_subdirectory(host)

option(BUILD_TESTING "Build the tests" ON)
if(BUILD_TESTING)
  enable_testing()
  add_subdirectory(tests)
endif()
