// A daemon on the lab's WatchedBench, and a client that remembers all that it was told.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "tests/support/client.h"
#include "tests/support/lab.h"

namespace photorig::test {

// The status of each sweep that was reported as done, by its number.
using Reported = std::map<std::int64_t, std::string>;

enum class Disk { kSound, kFrail };  // see tests/faults/disk

// One of the built programs and its arguments, to be run on that disk.
Words on_disk(Disk disk, Words command);

class WatchedDaemon {
 public:
  explicit WatchedDaemon(const Lab& lab, Disk disk = Disk::kSound);

  Json call(const std::string& method, const Json& params = Json::object()) {
    return client_.call(method, params);
  }
  Json status() { return call("status"); }
  // `session` is in the lab's folder.
  void run(const std::string& experiment, const std::string& session = "s.prig");
  void open(const std::string& session = "s.prig");
  void queue(const std::string& experiment);

  // Takes the notifications that have come. False once the daemon has gone.
  bool listen();
  // The first of that kind since the last one awaited.
  Json await_event(const std::string& kind);
  // Until that many more have been reported with the status.
  void await_sweeps(int count, const std::string& status = "ok");
  // The texts of all events of a kind, a line each.
  std::string said(const std::string& kind);

  Process process;
  const std::filesystem::path socket;
  Reported reported;
  std::vector<Json> events;
  std::int64_t traced_samples = 0;  // as far as the trace has been seen, if it is subscribed to

 private:
  const Lab& lab_;
  Client client_;
  std::size_t awaited_ = 0;
};

}  // namespace photorig::test
