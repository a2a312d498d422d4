#include "host/cli/open_session.h"

#include "host/client/client.h"
#include "host/client/daemon_list.h"
#include "host/client/socket_path.h"
#include "host/session/session_reader.h"

namespace photorig {

bool ask_recording_daemon(const std::filesystem::path& session, const Call& request) {
  const std::string process = recording_process(session);
  if (process.empty()) return false;
  for (const ListedDaemon& daemon : live_daemons()) {
    if (std::to_string(listener_at(daemon.socket).value_or(0)) != process) continue;
    DaemonClient client(daemon.socket);
    // It may have further sessions that wait, and requests are about the first.
    const std::optional<message::Session> open = client.status().session;
    std::error_code unreadable;
    if (!open || !equivalent(session, std::filesystem::path(open->path), unreadable)) return false;
    client.call(request);
    return true;
  }
  return false;
}

}  // namespace photorig
