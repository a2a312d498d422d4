# The flashable image. Programs find it in share/photorig, beside their own bin.
find_program(AVR_CXX avr-g++ REQUIRED)
find_program(AVR_OBJCOPY avr-objcopy REQUIRED)
set(image ${PROJECT_BINARY_DIR}/share/photorig/mega2560)
set(avr_flags -mmcu=atmega2560 -std=c++14 -O2 -mrelax ${PHOTORIG_WARNINGS}
  -fno-exceptions -fno-rtti -fno-threadsafe-statics -ffunction-sections)
foreach(name main serial_line)
  set(source ${CMAKE_CURRENT_SOURCE_DIR}/mega2560/avr/${name}.cpp)
  set(object ${CMAKE_CURRENT_BINARY_DIR}/avr_${name}.o)
  add_custom_command(
    OUTPUT ${object}
    COMMAND ${AVR_CXX} ${avr_flags} -I${PROJECT_SOURCE_DIR} -MMD -MF ${object}.d
      -c ${source} -o ${object}
    DEPENDS ${source}
    DEPFILE ${object}.d
    VERBATIM)
  list(APPEND avr_objects ${object})
endforeach()
add_custom_command(
  OUTPUT ${image}.elf ${image}.hex
  COMMAND ${CMAKE_COMMAND} -E make_directory ${PROJECT_BINARY_DIR}/share/photorig
  COMMAND ${AVR_CXX} ${avr_flags} -Wl,--gc-sections ${avr_objects} -o ${image}.elf
  COMMAND ${AVR_OBJCOPY} -O ihex -j .text -j .data ${image}.elf ${image}.hex
  DEPENDS ${avr_objects}
  COMMENT "Linking the firmware for the Arduino Mega 2560"
  VERBATIM)
add_custom_target(mega2560-image DEPENDS ${image}.hex)
add_dependencies(programs mega2560-image)

add_subdirectory(pico)

pkg_check_modules(simavr REQUIRED IMPORTED_TARGET GLOBAL simavr)
add_folder_library(boards numeric native mega2560 pico)
target_link_libraries(boards PUBLIC bench PkgConfig::simavr)
