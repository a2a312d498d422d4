add_folder_library(import numeric .)
target_link_libraries(import PUBLIC analysis)
