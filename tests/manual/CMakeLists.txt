add_python_test("the reference of keys says what the programs check" manual_test.Keys)
add_python_test("every link in the manual leads somewhere, and every page is linked" manual_test.Links)
