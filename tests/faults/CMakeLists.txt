# Loaded into the programs under test, ahead of the C library.
add_library(frail-disk MODULE disk/frail_disk.cpp)
target_link_libraries(frail-disk PRIVATE SQLite::SQLite3 ${CMAKE_DL_LIBS})
add_library(held-clock MODULE clock/held_clock.cpp)
set_target_properties(frail-disk held-clock PROPERTIES
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)

add_folder_library(fault_support test support)
target_link_libraries(fault_support PUBLIC client methods test_support PRIVATE SQLite::SQLite3)
add_dependencies(fault_support frail-disk held-clock)

add_folder_tests(faults fault_support simulator drivers)
add_folder_tests(control fault_support)
# These load the machine themselves, against a bench that does not wait.
catch_discover_tests(control-tests TEST_SPEC "[alone]" PROPERTIES RUN_SERIAL ON)
add_folder_tests(session fault_support)

add_executable(chaos chaos/main.cpp chaos/chaos_run.cpp chaos/meddler.cpp)
target_link_libraries(chaos PRIVATE fault_support)
build_as(test chaos)
add_dependencies(chaos programs)
set_target_properties(chaos PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
add_test(NAME "faults at random moments leave the light safe and the results sound"
  COMMAND chaos --runs 20 --jobs 4)
