# The program of this folder is made in ../faults, beside the support that it shares.
add_python_test("the daemon and its commands serve every signal of a rig" signals_test)
