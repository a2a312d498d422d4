// The table `settings`: the value that every key had, so that a default which changes later leaves
// a session as it was. For format 1, which lacks it, the defaults of its time stand in.
#pragma once

#include <cstdint>
#include <string_view>

#include "host/session/database.h"
#include "protocols/settings/document.h"

namespace photorig {

// In place of an experiment's number.
inline constexpr int kRigSettings = 0;

void insert_settings(Database& database, int experiment, const SettingValues& values);

// Both throw DatabaseError. An experiment's are yet to be checked against its method's fields.
SettingValues read_rig_settings(Database& database, std::int64_t format);
SettingValues read_experiment_settings(Database& database, std::int64_t format, int experiment,
                                       std::string_view protocol);

}  // namespace photorig
