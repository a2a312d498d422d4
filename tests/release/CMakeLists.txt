add_python_test("a release's sessions, whole or killed, give the same tables" release_test.Sessions)
add_python_test("a release's seeds give the same samples" release_test.Seeds)
add_python_test("a release's board gets the same bytes" release_test.Wire)
add_python_test("the daemon replies and notifies as it was released" release_test.Daemon)
add_python_test("the commands take and give what they were released with" release_test.Commands)
add_python_test("a release's pins notice a broken promise, and allow additions" tampering_test)

add_executable(released-board board.cpp)
set_target_properties(released-board PROPERTIES CXX_STANDARD 14
  RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
add_test(NAME "a board written for a release boots dark and answers" COMMAND released-board)

add_library(released-driver OBJECT driver.cpp)
target_link_libraries(released-driver PRIVATE drivers emulators)
build_as(waiting released-driver)
