add_python_test("no fit pools a session's cells" cells_test.Cells)
add_python_test("a fit that is kept with a session is in its exports" keeping_test.Fits)
