add_test_program(noise-tests test spectra_test.cpp)
target_link_libraries(noise-tests PRIVATE methods)
