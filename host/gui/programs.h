// photorig's other programs, run so that the window never waits for them.
#pragma once

#include <QString>
#include <QStringList>
#include <functional>
#include <string>

class QObject;

namespace photorig::gui {

// They lie beside the running program, unless another folder is named.
void set_program_folder(const QString& folder);
QString program_path(const QString& name);

struct ProgramEnd {
  bool done = false;
  std::string out;
  std::string errors;  // without the program's name; never empty unless done
};

// At low priority. The program is ended with `owner`, and `then` is not called.
void run_program(QObject* owner, const QString& name, const QStringList& arguments,
                 const std::function<void(const ProgramEnd&)>& then);

struct DaemonOrder {
  QString rig;
  QString speed;  // of a simulated rig or a replay; may be empty
  QString socket;
  QString replay;  // a session to play in place of a rig
};

// The daemon is no child of the window, and outlives it. `then` gets the cause if it failed.
void start_daemon(QObject* owner, const DaemonOrder& order,
                  const std::function<void(const QString& failure)>& then);
// Whether a window, this one or an earlier, started the daemon with this process number.
bool started_by_window(qint64 process);

}  // namespace photorig::gui
