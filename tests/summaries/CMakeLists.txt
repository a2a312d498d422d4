add_folder_tests(summaries numerics)
add_python_test("pooling takes the cell as its unit, and says when cells do not belong together" pool_test.Pooling)
add_python_test("a card gives what each experiment found on one cell, with its warnings" card_test.Cards)
