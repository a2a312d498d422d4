// Sets a rig up without its TOML: its parts, `doctor`, `calibrate`, and the file.
#pragma once

#include "host/gui/widgets.h"

namespace photorig::gui {

// Edits the file at `path`, or begins a new rig if that is empty. `done` gets the file that is to
// be used, or no path. Throws InputError if the file cannot be read.
QWidget* make_rig_setup(const QString& path, const PathAction& done);

}  // namespace photorig::gui
