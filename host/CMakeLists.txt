add_folder_library(quality numeric quality)
target_link_libraries(quality PRIVATE GSL::gsl)

add_folder_library(numerics numeric numerics)
find_package(Eigen3 REQUIRED NO_MODULE)
target_link_libraries(numerics PUBLIC text GSL::gsl PRIVATE PkgConfig::FFTW Eigen3::Eigen)

add_folder_library(results plain results)
target_link_libraries(results PRIVATE quality text)
optimise_fully(results/figure.cpp results/tables.cpp)

add_folder_library(recording numeric recording)
target_link_libraries(recording PUBLIC stimulus)

pkg_check_modules(ISAL REQUIRED IMPORTED_TARGET GLOBAL libisal)
add_folder_library(session numeric session)
target_link_libraries(session PUBLIC recording version PRIVATE SQLite::SQLite3 PkgConfig::ISAL)

# Whatever folder it has is part of it, so that a new method needs no line here.
add_folder_library(methods numeric methods methods/* methods/*/*)
target_link_libraries(methods PUBLIC session numerics quality results PRIVATE import Eigen3::Eigen)

add_subdirectory(formats)
add_subdirectory(import)

# The recipes that are found by name.
foreach(recipe characterise)
  set(file ${PROJECT_SOURCE_DIR}/docs/examples/recipes/${recipe}.toml)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${file})
  file(READ ${file} text)
  string(APPEND RECIPE_TEXTS "    R\"toml(${text})toml\",\n")
endforeach()
configure_file(recipes/shipped_texts.h.in ${PROJECT_BINARY_DIR}/generated/shipped_texts.h @ONLY)

add_folder_library(recipes plain recipes)
target_include_directories(recipes PRIVATE ${PROJECT_BINARY_DIR}/generated)
target_link_libraries(recipes PUBLIC methods PRIVATE tomlplusplus::tomlplusplus)

add_folder_library(summaries plain summaries)
target_link_libraries(summaries PUBLIC formats recipes)

add_folder_library(engine waiting engine)
target_link_libraries(engine PUBLIC control drivers methods recipes)
optimise_fully(engine/sweep_collector.cpp engine/stored_tables.cpp)

add_folder_library(client waiting client)
target_link_libraries(client PUBLIC control results)

add_folder_library(daemon waiting daemon)
target_link_libraries(daemon PUBLIC client engine PRIVATE spdlog::spdlog)

add_executable(photorigd daemon/main.cpp)
target_link_libraries(photorigd PRIVATE daemon CLI11::CLI11)

# The demo carries the examples that it runs.
foreach(example spectral-scan demo/sine demo/pulse demo/bee-rig demo/bee-led-rig
    recipes/characterise led-rig)
  set(file ${PROJECT_SOURCE_DIR}/docs/examples/${example}.toml)
  get_filename_component(name ${example} NAME)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${file})
  file(READ ${file} text)
  string(APPEND DEMO_FILES "    {\"${name}.toml\", R\"toml(${text})toml\"},\n")
endforeach()
configure_file(cli/demo_files.h.in ${PROJECT_BINARY_DIR}/generated/demo_files.h @ONLY)

add_folder_library(cli waiting cli)
target_include_directories(cli PRIVATE ${PROJECT_BINARY_DIR}/generated)
target_link_libraries(cli PUBLIC client engine formats import summaries)

add_executable(photorig cli/main.cpp)
target_link_libraries(photorig PRIVATE cli CLI11::CLI11)

build_as(waiting photorig photorigd)
add_dependencies(programs photorig photorigd)

add_subdirectory(gui)
add_subdirectory(packaging)
