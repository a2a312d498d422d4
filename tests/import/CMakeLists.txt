add_folder_tests(import import nlohmann_json::nlohmann_json)
add_python_test("other programs' recordings average as they were made" recordings_test.Made)
add_python_test("MAT files from SciPy average as they were saved" mat_test)
add_python_test("public WinWCP and Biosyst files read as in Neo and SciPy" recordings_test.Public)
