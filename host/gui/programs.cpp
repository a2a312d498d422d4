#include "host/gui/programs.h"

#include <sys/resource.h>

#include <QCoreApplication>
#include <QFile>
#include <QFileInfo>
#include <QProcess>
#include <QTimer>

#include "host/gui/widgets.h"

namespace photorig::gui {
namespace {

QString program_folder;

ProgramEnd end_of(QProcess& process) {
  const QString name = QFileInfo(process.program()).fileName();
  QString errors = QString::fromUtf8(process.readAllStandardError()).trimmed();
  if (errors.startsWith(name + ": ")) errors.remove(0, name.size() + 2);
  const bool done = process.error() == QProcess::UnknownError && process.exitCode() == 0;
  if (!done && errors.isEmpty()) errors = process.program() + ": " + process.errorString();
  return {done, process.readAllStandardOutput().toStdString(), errors.toStdString()};
}

class SideProcess final : public QProcess {
 public:
  explicit SideProcess(QObject* owner) : QProcess(owner) {
    setChildProcessModifier([] { setpriority(PRIO_PROCESS, 0, 10); });
  }
  ~SideProcess() override {
    disconnect();
    kill();
    waitForFinished();
  }
};

QByteArray contents(const QString& path) {
  QFile file(path);
  return file.open(QIODevice::ReadOnly) ? file.readAll() : QByteArray();
}

// One that has ended may linger as a zombie, since the window is not its parent.
bool is_alive(qint64 process) {
  const QByteArray state = contents(QString("/proc/%1/stat").arg(process));
  return !state.isEmpty() && !state.contains(") Z ");
}

}  // namespace

void set_program_folder(const QString& folder) { program_folder = folder; }

QString program_path(const QString& name) {
  return (program_folder.isEmpty() ? QCoreApplication::applicationDirPath() : program_folder) +
         "/" + name;
}

void run_program(QObject* owner, const QString& name, const QStringList& arguments,
                 const std::function<void(const ProgramEnd&)>& then) {
  auto* process = new SideProcess(owner);
  const auto finish = [process, then] {
    process->deleteLater();
    then(end_of(*process));
  };
  QObject::connect(process, &QProcess::finished, process, finish);
  QObject::connect(
      process, &QProcess::errorOccurred, process,
      [finish](QProcess::ProcessError error) {
        if (error == QProcess::FailedToStart) finish();
      },
      Qt::QueuedConnection);
  process->start(program_path(name), arguments);
}

void start_daemon(QObject* owner, const DaemonOrder& order,
                  const std::function<void(const QString& failure)>& then) {
  // A file, since a pipe would break with the window.
  const QString log = order.socket + ".log";
  QFile::remove(log);
  QProcess daemon;
  daemon.setProgram(program_path("photorigd"));
  QStringList arguments = {
      order.replay.isEmpty() ? "--rig=" + order.rig : "--replay=" + order.replay,
      "--socket=" + order.socket};
  if (!order.speed.isEmpty()) arguments.push_back("--speed=" + order.speed);
  daemon.setArguments(arguments);
  daemon.setStandardInputFile(QProcess::nullDevice());
  daemon.setStandardOutputFile(log, QIODevice::Append);
  daemon.setStandardErrorFile(log, QIODevice::Append);
  qint64 process = 0;
  if (!daemon.startDetached(&process)) {
    return then("cannot start " + daemon.program() + " with its log in " + log + ": " +
                daemon.errorString());
  }
  remember("daemon_process", process);
  auto* watch = new QTimer(owner);
  QObject::connect(watch, &QTimer::timeout, watch, [=] {
    const bool alive = is_alive(process);
    const QString said = QString::fromUtf8(contents(log));
    const bool ready = alive && said.contains("\nready\n");
    if (alive && !ready) return;
    watch->stop();
    watch->deleteLater();
    const QString cause = said.split("photorigd: ").back().trimmed();
    then(ready ? "" : cause.isEmpty() ? "the daemon ended without a word" : cause);
  });
  watch->start(30);
}

bool started_by_window(qint64 process) {
  return process > 0 && remembered("daemon_process", 0).toLongLong() == process;
}

}  // namespace photorig::gui
