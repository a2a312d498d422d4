# Debian's modules belong to its own Python, which need not be the first on the PATH.
find_program(SYSTEM_PYTHON python3 HINTS /usr/bin)
if(NOT SYSTEM_PYTHON)
  # ./dev test installs it, perhaps after the build was configured.
  set(SYSTEM_PYTHON /usr/bin/python3 CACHE FILEPATH "Runs the tests in Python" FORCE)
endif()

# One class of unittest cases, named as in "formats_test.Notes", in the calling folder.
function(add_python_test name cases)
  add_test(NAME ${name} COMMAND ${SYSTEM_PYTHON} -B -m unittest -v ${cases}
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(${name} PROPERTIES
    ENVIRONMENT "PHOTORIG_BUILD_DIR=${PROJECT_BINARY_DIR};PYTHONPATH=${PROJECT_SOURCE_DIR}/tests/export:${PROJECT_SOURCE_DIR}/tests/release"
    SKIP_REGULAR_EXPRESSION "OK \\(skipped")
endfunction()

add_python_test("other programs read every export format as it was recorded" formats_test.ReadBack)
add_python_test("NWB exports pass the schema's validation" formats_test.Validation)
add_python_test("exports appear whole or not at all, and overwrite nothing unasked" files_test)
add_python_test("exports keep cells apart, show breaks, and hold the continuous recording" times_test)
add_python_test("exports carry every input, output and axis, and all but damaged sweeps" signals_test)
add_python_test("NWB exports describe the animal as archives want it" archive_test.Subject)
add_python_test("ATF and MAT exports keep to the rules of others' readers" archive_test.Readers)
add_python_test("Octave loads a MAT export whole" archive_test.Octave)
add_python_test("the manual's scripts work" scripts_test)
