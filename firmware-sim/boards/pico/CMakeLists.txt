# The flashable image, from Debian's compiler and its libgcc alone.
find_program(ARM_CXX arm-none-eabi-g++ REQUIRED)
find_program(ARM_OBJCOPY arm-none-eabi-objcopy REQUIRED)
set(share ${PROJECT_BINARY_DIR}/share/photorig)
set(chip ${CMAKE_CURRENT_SOURCE_DIR}/rp2040)
# Without the last flag, memset would be compiled into a call of itself.
set(arm_flags -mcpu=cortex-m0plus -mthumb -std=c++17 -O2 ${PHOTORIG_WARNINGS} -ffreestanding
  -fno-exceptions -fno-rtti -fno-threadsafe-statics -ffunction-sections
  -fno-tree-loop-distribute-patterns)
foreach(name loader.S start.cpp usb_serial.cpp main.cpp)
  set(object ${CMAKE_CURRENT_BINARY_DIR}/${name}.o)
  add_custom_command(
    OUTPUT ${object}
    COMMAND ${ARM_CXX} ${arm_flags} -I${PROJECT_SOURCE_DIR} -MMD -MF ${object}.d
      -c ${chip}/${name} -o ${object}
    DEPENDS ${chip}/${name}
    DEPFILE ${object}.d
    VERBATIM)
  list(APPEND arm_objects ${object})
endforeach()

add_executable(make-uf2 uf2/main.cpp)
set_target_properties(make-uf2 PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

add_custom_command(
  OUTPUT ${share}/pico.elf ${share}/pico.uf2
  COMMAND ${ARM_CXX} ${arm_flags} -nostdlib -T ${chip}/memory.ld
    -Wl,--gc-sections,--no-warn-rwx-segments,--entry=copied_begin ${arm_objects} -lgcc
    -o ${share}/pico.elf
  COMMAND ${ARM_OBJCOPY} -O binary ${share}/pico.elf pico.bin
  COMMAND make-uf2 pico.bin ${share}/pico.uf2
  DEPENDS ${arm_objects} ${chip}/memory.ld make-uf2
  COMMENT "Linking the firmware for the Raspberry Pi Pico"
  VERBATIM)
add_custom_target(pico-image DEPENDS ${share}/pico.uf2)
add_dependencies(programs pico-image)

# The simulator finds the emulator beside the image. It is not installed.
file(MAKE_DIRECTORY ${share})
file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/emulator ${share}/pico-emulator SYMBOLIC)
