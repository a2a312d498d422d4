#include "host/client/daemon_list.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

#include "host/client/socket_path.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kEnding = ".listed";

// In the file, each field ends with a zero byte, which no path holds.
struct ListEntry {
  fs::path file;
  ListedDaemon daemon;
  std::string whole_rig;  // the same for every way to name one file
};

ListEntry read_entry(const fs::path& file) {
  ListEntry entry{file};
  std::ifstream in(file);
  std::string socket;
  std::string keeps_light;
  for (std::string* field : {&socket, &entry.daemon.rig, &entry.whole_rig, &keeps_light}) {
    std::getline(in, *field, '\0');
  }
  entry.daemon.socket = socket;
  entry.daemon.keeps_light = keeps_light == "1";
  return entry;
}

std::vector<fs::path> files_in_folders() {
  std::vector<fs::path> files;
  for (const fs::path& folder : socket_folders()) {
    std::error_code ignored;
    for (const fs::directory_entry& each : fs::directory_iterator(folder, ignored)) {
      files.push_back(each.path());
    }
  }
  std::ranges::sort(files);
  return files;
}

std::vector<ListEntry> entries() {
  std::vector<ListEntry> found;
  for (const fs::path& file : files_in_folders()) {
    if (file.extension() == kEnding) found.push_back(read_entry(file));
  }
  return found;
}

std::optional<int> own_listener_at(const fs::path& socket) {
  try {
    return listener_at(socket);
  } catch (const InputError&) {
    return std::nullopt;
  }
}

// Another daemon may have taken a dead one's socket.
bool is_live(const ListEntry& entry) {
  const std::optional<int> process = own_listener_at(entry.daemon.socket);
  // From another container, the number is not to be had.
  return process && (*process == 0 || entry.file.stem() == std::to_string(*process));
}

void remove_quietly(const fs::path& file) {
  std::error_code ignored;
  fs::remove(file, ignored);
}

std::string names_of(const std::vector<ListedDaemon>& daemons) {
  std::vector<std::string> names;
  names.reserve(daemons.size());
  for (const ListedDaemon& daemon : daemons) names.push_back(daemon_name(daemon));
  return fmt::format("{}", fmt::join(names, ", "));
}

}  // namespace

DaemonListing::DaemonListing(const ListedDaemon& daemon) {
  try {
    file_ = socket_folder() / fmt::format("{}{}", getpid(), kEnding);
    const fs::path draft = fs::path(file_).replace_extension();
    std::ofstream(draft) << daemon.socket.native() << '\0' << daemon.rig << '\0'
                         << fs::weakly_canonical(fs::absolute(daemon.rig)).native() << '\0'
                         << daemon.keeps_light << '\0';
    fs::rename(draft, file_);
  } catch (const std::exception& error) {
    file_.clear();
    fmt::print(stderr, "warning: `photorig stop` will need --socket to find this daemon: {}\n",
               error.what());
  }
}

DaemonListing::~DaemonListing() { remove_quietly(file_); }

void DaemonListing::on_dark() const {
  if (file_.empty()) return;
  const std::string rig = read_entry(file_).whole_rig;
  for (const ListEntry& entry : entries()) {
    if (entry.file == file_ || (entry.daemon.keeps_light && entry.whole_rig != rig)) continue;
    if (!is_live(entry)) remove_quietly(entry.file);
  }
}

std::vector<ListedDaemon> live_daemons() {
  const fs::path usual = fs::absolute(usual_socket());
  std::vector<ListedDaemon> live;
  for (const ListEntry& entry : entries()) {
    if (is_live(entry)) live.push_back(entry.daemon);
  }
  std::vector<fs::path> sockets = files_in_folders();
  std::erase_if(sockets, [](const fs::path& file) { return file.extension() != ".sock"; });
  sockets.push_back(usual);
  for (const fs::path& socket : sockets) {
    const auto is_it = [&](const ListedDaemon& each) {
      return is_same_socket(each.socket, socket);
    };
    if (std::ranges::none_of(live, is_it) && own_listener_at(socket)) live.push_back({socket});
  }
  std::ranges::stable_partition(
      live, [&](const ListedDaemon& each) { return is_same_socket(each.socket, usual); });
  return live;
}

std::vector<ListedDaemon> take_killed_daemons() {
  std::vector<ListedDaemon> killed;
  for (const ListEntry& entry : entries()) {
    // One that is just ending takes its entry away before it stops listening.
    if (is_live(entry) || !exists(entry.file)) continue;
    if (entry.daemon.keeps_light) killed.push_back(entry.daemon);
    remove_quietly(entry.file);
  }
  return killed;
}

fs::path find_daemon() {
  fs::path usual = usual_socket();
  if (listener_at(usual)) return usual;
  const std::vector<ListedDaemon> live = live_daemons();
  std::vector<ListedDaemon> runs = live;
  std::erase_if(runs, [](const ListedDaemon& daemon) {
    return !daemon.socket.filename().string().starts_with("run-");
  });
  if (runs.size() == 1) return runs.front().socket;
  if (!runs.empty()) {
    throw InputError(
        fmt::format("several runs are under way. Choose with --socket: {}", names_of(live)));
  }
  throw std::runtime_error(
      fmt::format("no daemon is running at {}. {}", usual.string(),
                  live.empty() ? "Start photorigd, or give `photorig run` a --rig"
                               : fmt::format("Choose another with --socket: {}", names_of(live))));
}

std::string daemon_name(const ListedDaemon& daemon) {
  if (daemon.rig.empty()) return daemon.socket;
  return fmt::format("{} ({})", daemon.rig, daemon.socket.string());
}

}  // namespace photorig
