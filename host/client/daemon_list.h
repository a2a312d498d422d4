// The list of this user's daemons, wherever each listens: a small file each in the socket folder.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace photorig {

struct ListedDaemon {
  std::filesystem::path socket;
  std::string rig;  // as it was named; empty for a daemon too old to list itself
  // Its rig has a shutter or source on a port of its own, which no board puts out.
  bool keeps_light = false;
};

// A daemon's own entry. Without a folder to write in, the daemon goes unlisted.
class DaemonListing {
 public:
  explicit DaemonListing(const ListedDaemon& daemon);
  ~DaemonListing();
  DaemonListing(const DaemonListing&) = delete;
  DaemonListing& operator=(const DaemonListing&) = delete;

  // The rig has been made dark, so what killed daemons left of it no longer counts.
  void on_dark() const;
  // The entry stays, as a killed daemon's would.
  void keep() { file_.clear(); }

 private:
  std::filesystem::path file_;
};

// Those that listen, the usual one first.
std::vector<ListedDaemon> live_daemons();
// Those that ended without making their rig dark, and may have left a light on. Each is given once.
std::vector<ListedDaemon> take_killed_daemons();

// The usual socket if a daemon listens there, or else that of the one `photorig run` under way.
// Throws if there is none, or several.
std::filesystem::path find_daemon();

// "rig.toml (/run/user/1000/photorig/daemon.sock)"
std::string daemon_name(const ListedDaemon& daemon);

}  // namespace photorig
