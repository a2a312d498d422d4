// photorig-export: the part of `photorig export` that writes MAT and NWB.
#include <fmt/format.h>

#include <algorithm>

#include "host/formats/export.h"
#include "protocols/errors.h"
#include "protocols/version.h"

namespace {

constexpr const char* kHelp =
    "Writes MAT and NWB files for `photorig export`, which starts it by itself.\n"
    "Usage: photorig-export mat|nwb SESSION OUT CRITERIA [--force] [--continuous] [--raw]\n";

}  // namespace

int main(int argc, char** argv) {
  using namespace photorig;
  const std::vector<std::string> words(argv + 1, argv + argc);
  const std::string first = words.empty() ? "" : words.front();
  if (first == "--version" || first == "--help") {
    std::fputs(first == "--help" ? kHelp : fmt::format("{}\n", kSoftwareVersion).c_str(), stdout);
    return kExitDone;
  }
  const std::vector<ExportFormat> formats = {{"mat", export_mat}, {"nwb", export_nwb}};
  const auto format = std::ranges::find(formats, first, &ExportFormat::name);
  constexpr std::ptrdiff_t kBeforeFlags = 4;
  const auto has = [&](const char* flag) {
    return std::ssize(words) > kBeforeFlags &&
           std::find(words.begin() + kBeforeFlags, words.end(), flag) != words.end();
  };
  const bool force = has("--force");
  const bool continuous = has("--continuous");
  const bool raw = has("--raw");
  if (format == formats.end() ||
      std::ssize(words) != kBeforeFlags + (force ? 1 : 0) + (continuous ? 1 : 0) + (raw ? 1 : 0)) {
    std::fputs(kHelp, stderr);
    return kExitBadInput;
  }
  try {
    run_export(*format, {.session = words[1],
                         .out = words[2],
                         .criteria = words[3],
                         .overwrite = force,
                         .continuous = continuous,
                         .raw = raw});
    return kExitDone;
  } catch (const std::exception& error) {
    fmt::print(stderr, "photorig: {}\n", error.what());
    return exit_status_for(error);
  }
}
