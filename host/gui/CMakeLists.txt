option(PHOTORIG_GUI "Build the window, which also writes the reports" ON)
if(NOT PHOTORIG_GUI)
  message(STATUS "Skipping photorig-gui: PHOTORIG_GUI is off")
  return()
endif()
find_package(Qt6 QUIET COMPONENTS Widgets Network PrintSupport)
if(Qt6_FOUND)
  find_package(QCustomPlotQt6 QUIET)
endif()
if(NOT QCustomPlotQt6_FOUND)
  message(STATUS "Skipping photorig-gui: it needs qt6-base-dev, libgl-dev and libqcustomplot-dev")
  return()
endif()

# Widgets spend their time inside Qt, so only the loops over samples are worth the compiler's time.
add_way_to_build(window OPTIMISE -Og HEADERS <QtWidgets> LIBRARIES Qt6::Widgets)
add_folder_library(gui window .)
optimise_fully(scope_memory.cpp session_results.cpp)
target_link_libraries(gui
  PUBLIC Qt6::Widgets Qt6::Network client formats recipes summaries
  PRIVATE QCustomPlotQt6::QCustomPlotQt6)

add_executable(photorig-gui main.cpp)
target_link_libraries(photorig-gui PRIVATE gui)
build_as(window photorig-gui)
add_dependencies(programs photorig-gui)
