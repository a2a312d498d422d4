// Where a session lies, and what lies beside it.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace photorig {

// What SQLite adds to a file's name: for its log, the log's index, and a change under way.
inline constexpr std::string_view kLogEnding = "-wal";
inline constexpr std::string_view kLogIndexEnding = "-shm";
inline constexpr std::string_view kJournalEnding = "-journal";

inline std::filesystem::path with_ending(std::filesystem::path path, std::string_view ending) {
  return path += ending;
}

// Whether it is a plain file that is not empty.
bool holds_anything(const std::filesystem::path& path);

bool is_utf8(const std::string& text);

// A path that has passed through JSON has U+FFFD for every byte that was not UTF-8. This finds the
// folders and the file that were meant, if they exist. Throws InputError if two could be.
std::filesystem::path path_as_on_disk(const std::filesystem::path& path);

// As in "the folder is on ...", for a file system that may be another computer's. Else empty.
std::string_view network_under(const std::filesystem::path& folder);

// A new name is safe from a power cut only once its folder has been synced.
void sync_folder(const std::filesystem::path& folder);

}  // namespace photorig
