add_python_test("paired flashes and trains give a cell's recovery, and 1 for a linear cell" recovery_test.Recovery)
add_python_test("pairs and trains that cannot be played or read give a message" recovery_test.Refusals)
add_python_test("corner and fusion frequencies are those of a known curve" flicker_test.KnownCurve)
add_python_test("a fast fly follows sinusoids to 500 Hz, and pick-up is not taken for it" flicker_test.FastFly)
