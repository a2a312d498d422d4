find_package(ZLIB REQUIRED)
add_folder_library(import numeric . readers)
target_link_libraries(import PUBLIC numerics PRIVATE ZLIB::ZLIB)
