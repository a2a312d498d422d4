pkg_check_modules(libserialport REQUIRED IMPORTED_TARGET libserialport)

add_folder_library(drivers waiting . instruments)
optimise_fully(board_link.cpp feeder.cpp frame_scanner.cpp stream_decoder.cpp)
target_link_libraries(drivers PUBLIC stimulus PRIVATE PkgConfig::libserialport)
