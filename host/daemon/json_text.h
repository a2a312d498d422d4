// The two long parts of the daemon's messages, written straight as text. A tree of JSON values
// would take ten times the time and memory.
#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "host/engine/stored_tables.h"
#include "protocols/stimulus/apparatus.h"

namespace photorig {

// An object that has each table as a list of objects.
void append_tables(std::string& text, const StoredTables& tables);
// A list of one channel's values.
void append_values(std::string& text, std::span<const std::uint16_t> codes, std::size_t channel,
                   const ChannelScale& scale);

}  // namespace photorig
