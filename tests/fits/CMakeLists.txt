add_python_test("no fit pools a session's cells" cells_test.Cells)
