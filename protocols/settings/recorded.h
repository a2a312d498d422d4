// Settings that come back from a session, and so have been through no file's checks.
#pragma once

#include <span>

#include "protocols/settings/settings.h"

namespace photorig {

// Those of `values` that one of the fields describes. Throws InputError, which begins with `place`,
// for one that its field would not take from a file.
SettingValues checked_against(std::span<const Field> fields, const SettingValues& values,
                              const std::string& place);

}  // namespace photorig
