add_python_test("experiments run on rigs of many signals, axes and filters" signals_test.Experiments)
add_python_test("each LED is calibrated in photons through its spectrum" signals_test.Calibration)
add_python_test("the doctor reports on every signal and axis" signals_test.Doctor)
add_python_test("a loopback test names each mistake of a board's converters" signals_test.Loopback)
