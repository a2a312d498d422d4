add_python_test("a recipe becomes whole experiments, less those that the rig cannot run" recipes_test.Files)
add_python_test("skip ends one experiment, and one request runs a recipe on a new cell" recipes_test.Live)
add_python_test("characterise measures what the rig can, and ends with the card" recipes_test.Characterise)
