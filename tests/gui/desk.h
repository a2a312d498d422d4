// The real window in a scratch folder, worked by mouse and keyboard.
#pragma once

#include <QApplication>
#include <functional>
#include <memory>
#include <source_location>
#include <stdexcept>

#include "host/gui/main_window.h"
#include "host/gui/plot.h"
#include "tests/support/lab.h"

namespace photorig::test {

// Few samples, since a simulation that is quicker than life would send the window many.
inline const std::string kSlowRig = "sample_rate_hz = 1000\n[simulation]\npreset = \"bee-blue\"\n";
// A live run meets other noise each time, so exact results are asked only of a tidy bench.
inline const std::string kTidyGreenBee = "[simulation]\npreset = \"bee-green\"\n";
inline const std::string kFaults = "[simulation.faults]\nfolder = \"bench\"\n";

// Runs the event loop. Throws if it is still not so after minutes.
void wait_until(const std::function<bool()>& so,
                std::source_location place = std::source_location::current());

// Settings, sockets and sessions all stay in the lab's folder, and a daemon there ends with it.
class Desk {
 public:
  Desk();
  ~Desk();
  Desk(const Desk&) = delete;
  Desk& operator=(const Desk&) = delete;

  // On a session of the lab, or as without arguments.
  void open_window(const std::string& session = "", const char* theme = "dark");
  // From the start view into the session s.prig. `rig` is a preset, or a rig file's text.
  void start(const std::string& rig, const char* speed);

  // The one in sight, in the window or its dialogs.
  template <class Widget = QWidget>
  Widget* find(const QString& name = {}) const {
    for (Widget* each : window->findChildren<Widget*>(name)) {
      if (each->isVisible()) return each;
    }
    return nullptr;
  }
  template <class Widget = QWidget>
  Widget& get(const QString& name = {}) const {
    wait_until([&] { return find<Widget>(name) != nullptr; });
    return *find<Widget>(name);
  }

  std::string text(const QString& label) const;
  void await_text(const QString& label, const std::string& part,
                  std::source_location place = std::source_location::current()) const;
  void settle() const;
  int rows(const QString& list) const;
  bool is_logged(const QString& part) const;
  // A box's text, editable or not.
  std::string box_text(const QString& box) const;
  gui::Plot& plot(const QString& name) const { return static_cast<gui::Plot&>(get(name)); }

  // Once it is enabled.
  void click(const QString& button) const;
  // In the place of what a field or an editable box held.
  void type(const QString& field, const QString& text) const;
  void press(Qt::Key key, Qt::KeyboardModifiers modifiers = {}) const;
  void pick(const QString& box, const QString& item) const;
  void click_row(const QString& list, int row, int x) const;
  // Once there is such a figure.
  const gui::Plot& show_figure(const QString& title) const;
  void answer(const QString& choice) const;
  void name_file(const std::string& name) const;

  // Fills the form with flashes that follow each other at once.
  void fill_pulses(const QString& repeats) const;
  void end_session() const;
  // A line of a fault script, for a rig with kFaults.
  void inject(const std::string& fault) const;
  // Saves the window as NAME.png in the folder $PHOTORIG_PICTURES, if that is set.
  void take_picture(const char* name) const;

  std::filesystem::path socket() const { return lab.path("photorig/daemon.sock"); }

  Lab lab;
  std::unique_ptr<QApplication> application;
  std::unique_ptr<gui::MainWindow> window;
};

// The points of the series of that name, as they were handed to the painter.
gui::Series drawn(const gui::Plot& plot, const std::string& name, std::size_t panel = 0);

}  // namespace photorig::test
