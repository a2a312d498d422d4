// The defaults of release 691e6d0, under which sessions of format 1 were recorded. They are part of
// that format, and never change.
#pragma once

#include <string_view>

#include "protocols/settings/document.h"

namespace photorig {

SettingValues format_1_rig_defaults();
// Empty for a protocol that the release did not have.
SettingValues format_1_defaults(std::string_view protocol);

}  // namespace photorig
