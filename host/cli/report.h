// A session's PDF, which the window's program draws.
#pragma once

#include <filesystem>

namespace photorig {

// That program. Throws if it is not installed.
std::filesystem::path drawing_program();

// Throws InputError for a bad session or `out`, and otherwise if that program is not installed.
void write_report(const std::filesystem::path& session, const std::filesystem::path& out,
                  bool overwrite);

}  // namespace photorig
