// photorig-gui: the window, and the reports.
#include <fmt/format.h>

#include <QApplication>
#include <QBuffer>
#include <QCommandLineParser>
#include <QElapsedTimer>
#include <QFileInfo>
#include <QTimer>
#include <clocale>
#include <cstdlib>

#include "host/gui/figure_order.h"
#include "host/gui/live_view.h"
#include "host/gui/main_window.h"
#include "host/gui/report.h"
#include "host/gui/session_feed.h"
#include "host/gui/theme.h"
#include "host/methods/analysed_session.h"
#include "protocols/errors.h"
#include "protocols/version.h"

namespace photorig::gui {
namespace {

constexpr const char* kUsage = R"(Runs a rig, or shows a session.
Usage: photorig-gui [OPTIONS] [SESSION]

Without a session it attaches to the daemon that is running, or else asks for a rig.

  --rig RIG             Start this rig at once: a rig file, or sim:PRESET
  --speed N             Of a simulated rig: times real time
  --socket PATH         The daemon's socket, if not the usual one
  --theme NAME          light, dark or red
  --screenshot OUT.png  Draw, save the picture and exit; needs no display
  --report OUT.pdf      Write the session's report and exit, as `photorig report` does
  --force               Let --report overwrite
  --figure NAME=VALUE   One of the arguments of `photorig figure`, which draws through this
  --version
  -h, --help
)";

// A live picture waits for this much of the trace, and no longer than the second for results that
// never stop changing.
constexpr int kLeastLiveMs = 4000;
constexpr int kMostLiveMs = 15000;

void choose_platform(bool for_report, bool for_screenshot) {
  QByteArray displays;
  if (!qEnvironmentVariableIsEmpty("WAYLAND_DISPLAY")) displays += "wayland;";
  if (!qEnvironmentVariableIsEmpty("DISPLAY")) displays += "xcb;";
  const bool chosen = !qEnvironmentVariableIsEmpty("QT_QPA_PLATFORM");
  if (for_report) {
    qputenv("QT_QPA_PLATFORM", "offscreen");
    qunsetenv("QT_QPA_PLATFORMTHEME");
  } else if (for_screenshot && !chosen) {
    qputenv("QT_QPA_PLATFORM", displays + "offscreen");
  } else if (!chosen && displays.isEmpty()) {
    throw std::runtime_error(
        "there is no display. Without one, use --screenshot or `photorig report`");
  }
  if (!for_report && !for_screenshot) return;
  // Qt remarks on what a missing desktop lacks.
  qInstallMessageHandler([](QtMsgType type, const QMessageLogContext&, const QString& text) {
    if (type == QtCriticalMsg || type == QtFatalMsg) fmt::print(stderr, "{}\n", text.toStdString());
  });
}

void wait_until(const std::function<bool()>& done) {
  QTimer heartbeat;
  heartbeat.start(20);
  while (!done()) QApplication::processEvents(QEventLoop::WaitForMoreEvents);
}

void take_screenshot(MainWindow& window, const QString& path, bool started_rig) {
  QElapsedTimer live;
  wait_until([&] {
    if (window.live() == nullptr) return window.settled();
    if (!live.isValid()) live.start();
    return live.hasExpired(window.settled() ? kLeastLiveMs : kMostLiveMs);
  });
  if (started_rig && window.live() == nullptr) {
    throw InputError(window.findChild<QLabel*>("start message")->text().toStdString());
  }
  QApplication::processEvents();
  QBuffer picture;
  window.grab().save(&picture, "PNG");
  bool left = !started_rig;
  if (started_rig) window.live()->wind_up([&left](const QString&) { left = true; });
  wait_until([&left] { return left; });
  write_file(path, picture.data());
}

const Theme& theme_for(const QCommandLineParser& given) {
  if (given.isSet("theme")) return theme_named(given.value("theme").toStdString());
  const auto found = std::ranges::find(themes(), remembered("theme").toStdString(), &Theme::name);
  return found != themes().end() ? *found : theme_named("dark");
}

int show_window(const QString& session, const QCommandLineParser& given) {
  MainWindow window(session, {given.value("rig"), given.value("speed"), given.value("socket")});
  window.show();
  if (!given.isSet("screenshot")) return QApplication::exec();
  take_screenshot(window, given.value("screenshot"), given.isSet("rig"));
  return kExitDone;
}

int run(char* program, const QCommandLineParser& given) {
  if (given.positionalArguments().size() > 1) throw InputError("name one session at most");
  const QString session = given.positionalArguments().value(0);
  const bool has_session = !given.positionalArguments().empty();
  if (has_session && given.isSet("rig")) throw InputError("give a session or --rig, not both");
  if (given.isSet("report") && !has_session) throw InputError("--report needs a session");
  for (const char* out : {"report", "screenshot"}) {
    if (given.isSet(out)) check_writable(given.value(out));
  }
  if (given.isSet("report") && !given.isSet("force") && QFileInfo::exists(given.value("report"))) {
    throw InputError(given.value("report").toStdString() +
                     ": the file exists. Add --force to overwrite it");
  }
  if (has_session) const AnalysedSession checked(session.toStdString());
  const Theme& theme = theme_for(given);

  choose_platform(given.isSet("report") || given.isSet("figure"), given.isSet("screenshot"));
  int count = 1;
  const QApplication application(count, &program);
  std::setlocale(LC_NUMERIC, "C");  // Qt has just set the user's
  if (given.isSet("report")) {
    write_file(given.value("report"), session_report(session));
    fmt::print("written\n");
    return kExitDone;
  }
  if (given.isSet("figure")) return carry_out_figure_order(given.values("figure"));
  apply_theme(theme);
  const int status = show_window(session, given);
  // Nobody is left to see it, and it changes no file.
  if (is_any_fit_under_way()) std::_Exit(status);
  return status;
}

}  // namespace
}  // namespace photorig::gui

int main(int argc, char** argv) {
  using namespace photorig;
  QCommandLineParser given;
  for (const char* name : {"rig", "speed", "socket", "theme", "screenshot", "report", "figure"}) {
    given.addOption({name, "", "value"});
  }
  given.addOptions({QCommandLineOption("force"), QCommandLineOption("version"),
                    QCommandLineOption(QStringList{"h", "help"})});
  try {
    if (!given.parse(QStringList(argv, argv + argc))) {
      throw InputError(given.errorText().toStdString() + " See --help");
    }
    if (!given.isSet("help") && !given.isSet("version")) return gui::run(argv[0], given);
    fmt::print("{}", given.isSet("help") ? gui::kUsage : std::string(kSoftwareVersion) + "\n");
    return kExitDone;
  } catch (const std::exception& error) {
    fmt::print(stderr, "photorig-gui: {}\n", error.what());
    return exit_status_for(error);
  }
}
