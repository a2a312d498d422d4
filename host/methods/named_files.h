// The files that an experiment names, such as a waveform's, count from the experiment's own folder.
#pragma once

#include <filesystem>

#include "protocols/settings/settings.h"

namespace photorig {

// For a daemon, whose working folder may be another. An experiment without a file keeps its name.
SourceText with_whole_path(SourceText experiment);

// That of the key `file`. Throws InputError at the key.
SourceText read_named_file(const Settings& settings);

}  // namespace photorig
