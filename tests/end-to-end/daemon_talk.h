// Starting a daemon in a test, and waiting for what it says.
#pragma once

#include "tests/support/client.h"
#include "tests/support/lab.h"

namespace photorig::test {

inline const std::string kEndless =
    "protocol = \"pulse\"\nmean_levels = 0.1\namplitudes = 0.1\nwidth_ms = 20\nsweep_ms = 200\n"
    "repeats = 1000000\n";

inline Words daemon_on(const std::string& rig, const std::string& speed,
                       const std::string& clock = "free") {
  return {"photorigd", "--rig", rig, "--speed", speed, "--clock", clock};
}

inline std::filesystem::path socket_of(Process& daemon) {
  const std::string lines = daemon.await_output("\nready\n");
  return lines.substr(0, lines.find('\n'));
}

inline Json experiments(const std::string& text) { return {{"experiments", {{{"text", text}}}}}; }

inline Json run_params(const Lab& lab, const std::string& text) {
  Json params = experiments(text);
  params["session"] = lab.path("s.prig").string();
  return params;
}

template <class Wanted>
Json await(Client& client, const std::string& method, Wanted wanted) {
  for (;;) {
    const std::optional<Json> message = client.next_notification(-1);
    if (message && (*message)["method"] == method && wanted((*message)["params"])) {
      return (*message)["params"];
    }
  }
}

inline Json await_event(Client& client, const std::string& kind) {
  return await(client, "event", [&](const Json& event) { return event["kind"] == kind; });
}

inline Json await_sweep(Client& client, int number) {
  return await(client, "result", [&](const Json& result) { return result["sweep"] >= number; });
}

// The monitor in a block of the trace that a new client gets.
inline double monitor_v(const std::filesystem::path& socket) {
  Client scope(socket);
  scope.call("subscribe", {{"topics", {"trace"}}});
  await(scope, "trace", [](const Json&) { return true; });
  return await(scope, "trace", [](const Json&) { return true; })["channels"][1]["values"].back();
}

inline Json info(const Lab& lab) {
  return Json::parse(lab.photorig({"info", "s.prig", "--json"}).out);
}

}  // namespace photorig::test
