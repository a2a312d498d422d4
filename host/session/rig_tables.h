// The tables that say what a session was recorded on. The readers throw DatabaseError.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "host/session/database.h"
#include "protocols/stimulus/apparatus.h"

namespace photorig {

// In the table `files`, this and its name are the role of an LED's spectrum.
inline constexpr std::string_view kSpectrumRole = "spectrum:";

void insert_file(Database& database, std::string_view role, const SourceText& file);
void insert_rig(Database& database, const RigSources& sources, const Apparatus& apparatus);

std::optional<SourceText> read_stored_file(Database& database, std::string_view role);
RigSources read_rig_sources(Database& database, std::int64_t format);
std::vector<ChannelScale> read_channels(Database& database);
BoardInfo read_board(Database& database, std::int64_t format,
                     const std::vector<ChannelScale>& channels);

}  // namespace photorig
