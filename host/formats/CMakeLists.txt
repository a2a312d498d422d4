add_folder_library(formats numeric .)
target_link_libraries(formats PUBLIC methods)

# HDF5 brings three dozen libraries with it, which every command would have to load. So the formats
# that need it are a program of their own.
pkg_check_modules(HDF5 REQUIRED IMPORTED_TARGET hdf5)
find_library(MATIO matio REQUIRED)
file(GLOB sources CONFIGURE_DEPENDS binary/*.cpp)
add_executable(photorig-export ${sources})
target_link_libraries(photorig-export PRIVATE formats PkgConfig::HDF5 PkgConfig::ISAL ${MATIO})
build_as(numeric photorig-export)
add_dependencies(programs photorig-export)
