find_package(Catch2 REQUIRED)
include(Catch)

# Tests spend their time in the code under test, so they are built for quick compilation.
add_way_to_build(test OPTIMISE -O0 LIBRARIES Catch2::Catch2
  HEADERS <boost/asio/awaitable.hpp> <nlohmann/json.hpp> [["tests/support/catch.h"]])

add_folder_library(test_support test support)
target_link_libraries(test_support PUBLIC Catch2::Catch2)
# Kept to one file, so that the rest compiles alike in every clone and comes from the cache.
set_source_files_properties(support/lab.cpp PROPERTIES COMPILE_DEFINITIONS
  "PHOTORIG_SOURCE_DIR=\"${PROJECT_SOURCE_DIR}\";PHOTORIG_BIN_DIR=\"${PROJECT_BINARY_DIR}/bin\"")

function(add_test_program name way)
  add_executable(${name} ${ARGN})
  build_as(${way} ${name})
  target_link_libraries(${name} PRIVATE test_support Catch2::Catch2WithMain)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  catch_discover_tests(${name} TEST_SPEC "~[alone]" PROPERTIES SKIP_REGULAR_EXPRESSION "SKIPPED:")
endfunction()

# One program for each folder of tests.
function(add_folder_tests folder)
  file(GLOB sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/tests/${folder}/*.cpp)
  if(NOT sources)
    return()
  endif()
  add_test_program(${folder}-tests test ${sources})
  target_link_libraries(${folder}-tests PRIVATE ${ARGN})
  add_dependencies(${folder}-tests programs)
endfunction()

add_folder_tests(protocols methods control)
add_folder_tests(firmware-sim simulator)
add_folder_tests(mega2560 simulator drivers)
add_folder_tests(drivers simulator drivers)
add_folder_tests(host engine formats import)
add_folder_tests(end-to-end client simulator SQLite::SQLite3)
add_folder_tests(fits methods simulator)
add_folder_tests(limits SQLite::SQLite3)
add_folder_tests(measures methods)

add_test_program(session-tables-tests test session/tables/tables_test.cpp)
target_link_libraries(session-tables-tests PRIVATE methods)

add_test_program(quality-tests test quality/numerics_test.cpp quality/sinusoids_test.cpp
  quality/pulses_test.cpp quality/summary_test.cpp quality/scans_test.cpp)
target_link_libraries(quality-tests PRIVATE methods)
add_dependencies(quality-tests photorig photorigd photorig-sim)

file(GLOB studies CONFIGURE_DEPENDS science/*_studies.cpp)
add_library(science_verdict STATIC science/study.cpp science/verdict.cpp)
build_as(plain science_verdict)
target_link_libraries(science_verdict PUBLIC methods)
add_test_program(science-tests test science/verdict_test.cpp)
target_link_libraries(science-tests PRIVATE science_verdict)
add_executable(science-bench science/main.cpp ${studies})
build_as(plain science-bench)
target_link_libraries(science-bench PRIVATE science_verdict simulator summaries test_support)
add_dependencies(science-bench photorig photorigd photorig-sim)
set_target_properties(science-bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
foreach(untidiness none typical hard)
  add_test(NAME "the estimators keep their promises on a few cells, with disturbances ${untidiness}"
    COMMAND science-bench --small --under ${untidiness})
endforeach()

foreach(folder export flashes release signals recipes summaries rigs fits import properties faults gui packaging fuzz bench
    pico figures manual)
  add_subdirectory(${folder})
endforeach()
add_subdirectory(control)
add_subdirectory(measures)
add_subdirectory(dynamics)
add_subdirectory(noise)

# What tests/sanitize runs: the tests that start no program, and those of the fuzz targets.
if(PHOTORIG_SANITIZE)
  find_package(rapidcheck REQUIRED)
  file(GLOB core CONFIGURE_DEPENDS protocols/*.cpp properties/*.cpp firmware-sim/*.cpp
    host/*.cpp import/*.cpp)
  list(FILTER core EXCLUDE REGEX "/commands_test\\.cpp$")
  add_executable(core-tests ${core} fuzz/replay_test.cpp ${PROJECT_SOURCE_DIR}/host/formats/csv.cpp)
  target_link_libraries(core-tests PRIVATE ${fuzz_targets} import rapidcheck Catch2::Catch2WithMain)
  set_target_properties(core-tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  build_as(test core-tests)
endif()
