# The program of this folder is made in ../faults, beside the support that it shares.
add_python_test("the daemon and its commands serve every signal of a rig" signals_test)
add_python_test("a hunt reads rest, resistance and peak off each cycle" hunt_test.Readings)
add_python_test("a hunt ends in the dark, however it ends" hunt_test.Endings)
add_python_test("a waiting experiment is previewed, and edited under its number" editing_test)
