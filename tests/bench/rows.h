// The rows of the speed table. Each measures photorig and its baseline, in the folder it is given.
#pragma once

#include <filesystem>
#include <string>

namespace photorig::bench {

struct Row {
  std::string measured;
  std::string baseline;
  bool holds = false;
};

using Folder = std::filesystem::path;

// Each throws if the work gave a wrong result, since its time would then mean nothing.
Row stream_row(const Folder& folder);
Row import_row(const Folder& folder);
Row averager_row(const Folder& folder);
Row simulation_row(const Folder& folder);
Row latency_row(const Folder& folder);
Row load_row(const Folder& folder);
Row live_row(const Folder& folder);
Row signals_row(const Folder& folder);
Row endurance_row(const Folder& folder);
Row scaling_row(const Folder& folder);

}  // namespace photorig::bench
