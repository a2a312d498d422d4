if(NOT TARGET gui)
  message(STATUS "Skipping the window's tests: photorig-gui is not built")
  return()
endif()
find_package(Qt6 REQUIRED COMPONENTS Widgets Network Test)

# Qt's target for tests would name this checkout in every command, and keep them out of the cache.
set_target_properties(Qt6::Test PROPERTIES INTERFACE_COMPILE_DEFINITIONS QT_TESTLIB_LIB)
add_way_to_build(window_test OPTIMISE -O0 LIBRARIES Catch2::Catch2 Qt6::Widgets
  HEADERS <QtWidgets> [["tests/support/catch.h"]])

add_library(desk STATIC desk.cpp)
target_link_libraries(desk PUBLIC gui Qt6::Test test_support)

file(GLOB sources CONFIGURE_DEPENDS *_test.cpp)
add_test_program(gui-tests window_test ${sources})
add_executable(window-bench bench/main.cpp)
build_as(window_test desk window-bench)
foreach(program gui-tests window-bench)
  target_link_libraries(${program} PRIVATE desk)
  add_dependencies(${program} programs)
endforeach()
set_target_properties(window-bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
