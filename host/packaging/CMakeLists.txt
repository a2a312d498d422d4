# The programs find one another in bin, and the firmware in ../share/photorig, so those two folders
# have fixed places under the prefix. Each component is one Debian package.
set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME photorig)
set(docs share/doc/photorig)

install(TARGETS photorig photorigd photorig-sim photorig-export DESTINATION bin)
install(FILES ${PROJECT_BINARY_DIR}/share/photorig/mega2560.hex
  ${PROJECT_BINARY_DIR}/share/photorig/pico.uf2 DESTINATION share/photorig)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs/examples DESTINATION share/photorig
  USE_SOURCE_PERMISSIONS PATTERN __pycache__ EXCLUDE)
install(FILES ${PROJECT_SOURCE_DIR}/README.md DESTINATION ${docs})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs DESTINATION ${docs} PATTERN examples EXCLUDE)
# The manual links to the examples, which must also be there on a system that leaves manuals out.
file(CREATE_LINK ../../../photorig/examples ${CMAKE_CURRENT_BINARY_DIR}/examples SYMBOLIC)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/examples DESTINATION ${docs}/docs)
install(FILES copyright DESTINATION ${docs})
install(FILES ${PROJECT_SOURCE_DIR}/drivers/udev/60-photorig.rules DESTINATION lib/udev/rules.d)

# `cmake --install --prefix` names the prefix only then, so these are made while installing.
function(install_made component call)
  install(CODE "include([[${CMAKE_CURRENT_SOURCE_DIR}/made_files.cmake]])\n${call}"
    COMPONENT ${component})
endfunction()

function(install_help program component)
  install_made(${component} "install_manual_page([[$<TARGET_FILE:${program}>]])")
  install(FILES completion.bash DESTINATION share/bash-completion/completions RENAME ${program}
    COMPONENT ${component})
endfunction()

foreach(program photorig photorigd photorig-sim photorig-export)
  install_help(${program} photorig)
endforeach()
install_made(photorig "install_service()")

if(TARGET photorig-gui)
  set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME photorig-gui)
  install(TARGETS photorig-gui DESTINATION bin)
  install(FILES photorig.svg DESTINATION share/icons/hicolor/scalable/apps)
  install(FILES photorig.xml DESTINATION share/mime/packages)
  install(FILES copyright DESTINATION share/doc/photorig-gui)
  install_help(photorig-gui photorig-gui)
  install_made(photorig-gui "install_desktop_entry()")
endif()
