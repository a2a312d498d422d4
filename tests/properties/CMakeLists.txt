find_package(rapidcheck REQUIRED)
add_folder_tests(properties formats drivers import rapidcheck)
