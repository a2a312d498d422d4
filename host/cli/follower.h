// Shows the experiments that one request queued, until they are over.
#pragma once

#include "host/cli/run_session.h"
#include "host/client/client.h"

namespace photorig {

// From now on Ctrl-C and SIGTERM do not end the program, but make follow() stop the daemon.
void catch_interruptions();
bool was_interrupted();

// `accepted` is the daemon's answer. Returns the exit status.
int follow(DaemonClient& client, const RunOptions& options, message::Session accepted,
           bool replay = false);

}  // namespace photorig
