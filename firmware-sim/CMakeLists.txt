add_folder_library(cells numeric cells)
target_link_libraries(cells PUBLIC settings)

add_folder_library(bench numeric bench)
target_link_libraries(bench PUBLIC cells wire)

add_subdirectory(boards)

add_folder_library(emulators plain instruments)
target_link_libraries(emulators PUBLIC bench rig)

add_folder_library(simulator plain simulator)
optimise_fully(simulator/simulator.cpp simulator/cable.cpp)
target_link_libraries(simulator PUBLIC boards emulators)

add_executable(photorig-sim simulator/main.cpp)
target_link_libraries(photorig-sim PRIVATE simulator version CLI11::CLI11)
build_as(plain photorig-sim)
add_dependencies(photorig-sim mega2560-image pico-image)
add_dependencies(programs photorig-sim)
