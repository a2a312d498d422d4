add_library(wire INTERFACE)

# Git is asked at every build. A new commit compiles this one file.
set(version_source ${CMAKE_CURRENT_BINARY_DIR}/version.cpp)
add_custom_target(commit
  COMMAND ${CMAKE_COMMAND} -DSOURCE=${PROJECT_SOURCE_DIR} -DOUT=${version_source}
    -P ${CMAKE_CURRENT_SOURCE_DIR}/version.cmake
  BYPRODUCTS ${version_source}
  COMMENT "Noting the commit"
  VERBATIM)
add_library(version STATIC ${version_source})
add_dependencies(version commit)

add_folder_library(text numeric text)

add_folder_library(settings plain settings)
target_link_libraries(settings PUBLIC text PRIVATE tomlplusplus::tomlplusplus)

add_folder_library(rig plain rig)
target_link_libraries(rig PUBLIC settings wire)

add_folder_library(stimulus plain stimulus)
optimise_fully(stimulus/stimulus.cpp)
target_link_libraries(stimulus PUBLIC rig)

add_folder_library(control waiting control)
optimise_fully(control/rpc.cpp control/json_stream.cpp control/tables.cpp)
target_link_libraries(control PUBLIC nlohmann_json::nlohmann_json)
