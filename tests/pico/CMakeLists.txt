# The image alone, against a host that is written in JavaScript and keeps the board's time.
foreach(topic start safety signals)
  add_test(NAME "the emulated Pico keeps its promises: ${topic}"
    COMMAND node ${CMAKE_CURRENT_SOURCE_DIR}/${topic}_test.mjs)
  set_tests_properties("the emulated Pico keeps its promises: ${topic}" PROPERTIES
    ENVIRONMENT PHOTORIG_IMAGES=${PROJECT_BINARY_DIR}/share/photorig)
endforeach()

add_folder_tests(pico drivers)
