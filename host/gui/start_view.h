// The first view: choose a rig and begin a session, or open one.
#pragma once

#include "host/client/daemon_list.h"
#include "host/gui/programs.h"
#include "host/gui/view.h"

namespace photorig::gui {

// With a rig in `order`, it is started at once.
View* make_start_view(const DaemonOrder& order, const Doors& doors);

// The socket of the daemon that is running, or nothing if the user has to choose. With `named`,
// only that one is tried.
QString only_daemon(const QString& named);
// With its rig, if it is listed.
ListedDaemon daemon_at(const QString& socket);

void remember_session(const QString& path);

}  // namespace photorig::gui
