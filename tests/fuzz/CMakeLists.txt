# Each file in targets/ is one libFuzzer program in the preset `fuzz`. In every other build they are
# all linked into one program of tests, which replays their seeds and findings.
set(abf_needs import)
set(atf_needs import)
set(firmware_needs wire)
set(host_needs memory_line engine)
set(requests_needs memory_line daemon boards)
set(session_needs session)
set(settings_needs simulator analysis)
set(tables_needs import)

# As an object it comes before every library, so its definitions win over the real port's. That may
# still be linked in, for a template that it happens to hold.
add_library(memory_line OBJECT memory_line.cpp)
target_sources(memory_line INTERFACE $<TARGET_OBJECTS:memory_line>)
target_link_libraries(memory_line PUBLIC drivers)
target_link_options(memory_line INTERFACE LINKER:--allow-multiple-definition)
build_as(test memory_line)

add_library(fuzz_support STATIC target.cpp)
target_link_libraries(fuzz_support PUBLIC test_support)
build_as(test fuzz_support)
add_library(fuzz_entry OBJECT libfuzzer_entry.cpp)
build_as(test fuzz_entry)

add_custom_target(fuzzers)
file(GLOB targets CONFIGURE_DEPENDS targets/*.cpp)
foreach(source ${targets})
  cmake_path(GET source STEM name)
  add_library(${name}_target OBJECT ${source})
  target_link_libraries(${name}_target PUBLIC fuzz_support ${${name}_needs})
  build_as(test ${name}_target)
  list(APPEND all_targets ${name}_target)
  if(PHOTORIG_SANITIZE MATCHES fuzzer)
    add_executable(fuzz-${name})
    target_link_libraries(fuzz-${name} PRIVATE fuzz_entry ${name}_target -fsanitize=fuzzer)
    add_dependencies(fuzzers fuzz-${name})
  endif()
endforeach()

add_test_program(fuzz-tests test replay_test.cpp)
target_link_libraries(fuzz-tests PRIVATE ${all_targets})
set(fuzz_targets ${all_targets} PARENT_SCOPE)
