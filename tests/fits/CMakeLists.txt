add_python_test("no fit pools a session's cells" cells_test.Cells)
add_python_test("a fit that is kept with a session is in its exports" keeping_test.Fits)
add_python_test("any cell can be renamed, while its session is open or afterwards" keeping_test.Names)
add_python_test("results are laid over each other across cells and sessions" overlay_test.Overlays)
