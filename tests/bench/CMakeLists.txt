# Built with the tests so that it keeps compiling, but run only by `./dev bench`.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(speed-bench ${sources})
build_as(waiting speed-bench)
optimise_fully(stream_row.cpp)
target_link_libraries(speed-bench PRIVATE client engine fault_support)
add_dependencies(speed-bench programs)
set_target_properties(speed-bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
