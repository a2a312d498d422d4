// Measures the window's frame rate, and the time that it takes to open a long session.
#include <fmt/format.h>
#include <sys/resource.h>

#include <QElapsedTimer>
#include <QEventLoop>
#include <QMenu>
#include <QTimer>

#include "host/gui/live_view.h"
#include "host/gui/scope.h"
#include "tests/gui/desk.h"

namespace photorig::test {
namespace {

struct Stopwatch {
  Stopwatch() { wall.start(); }

  static double cpu_now_s() {
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    return static_cast<double>(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
           1e-6 * static_cast<double>(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec);
  }
  double wall_s() const { return static_cast<double>(wall.elapsed()) / 1000; }
  double cpu_s() const { return cpu_now_s() - cpu_start_s; }

  QElapsedTimer wall;
  double cpu_start_s = cpu_now_s();
};

struct PaintCount final : QObject {
  bool eventFilter(QObject* /*object*/, QEvent* event) override {
    if (event->type() == QEvent::Paint) ++paints;
    return false;
  }
  int paints = 0;
};

void run_for(int milliseconds) {
  QEventLoop loop;
  QTimer::singleShot(milliseconds, &loop, &QEventLoop::quit);
  loop.exec();
}

enum class Work { kPulses, kFilteredPulses, kHunt };

void measure_frames(int channels, Work work, const char* theme) {
  Desk desk;
  desk.open_window("", theme);
  std::string rig = "sample_rate_hz = 20000\n[simulation]\npreset = \"bee-blue\"\n";
  if (channels > 2) rig += "bench = \"led-array\"\n";
  for (int input = 2; input < channels; ++input) {
    rig += fmt::format("[inputs.cell{}]\nunit = \"mV\"\n", input);
  }
  desk.start(rig, "1");
  if (channels > 2) {
    for (QAction* input : desk.get<QPushButton>("scope inputs").menu()->actions()) {
      if (!input->isChecked()) input->trigger();
    }
  }
  for (QAction* filter : desk.get<QPushButton>("scope filter").menu()->actions()) {
    const bool wanted = filter->text() == "Low-pass 1000 Hz" || filter->text() == "Notch 50 Hz";
    if (wanted && work == Work::kFilteredPulses) filter->trigger();
  }
  desk.pick("kind", "Pulse");
  desk.type("repeats", "1000");
  desk.click(work == Work::kHunt ? "hunt" : "run");
  run_for(10'000);  // which fills the oscilloscope
  PaintCount count;
  desk.get("scope").findChild<QWidget*>()->installEventFilter(&count);
  const std::int64_t before = desk.window->live()->scope().frames();
  const Stopwatch watch;
  run_for(10'000);
  // Those of new samples that were also painted.
  const auto frames = static_cast<double>(
      std::min<std::int64_t>(desk.window->live()->scope().frames() - before, count.paints));
  const char* doing = work == Work::kHunt     ? "a hunt"
                      : work == Work::kPulses ? "pulses"
                                              : "pulses, filtered";
  fmt::print(
      "{} channels at 20 kHz during {}, {} theme: {:.1f} frames a second, {:.1f} ms of CPU a "
      "frame\n",
      channels, doing, theme, frames / watch.wall_s(), 1000 * watch.cpu_s() / frames);
  desk.take_picture(fmt::format("frames-{}-{}", channels, theme).c_str());
}

void measure_opening(const char* name, const std::string& experiment) {
  Desk desk;
  const Ended run = desk.lab.photorig({"run", desk.lab.write("e.toml", experiment), "--rig",
                                       "sim:bee-green", "--out", "s.prig", "--speed", "max"});
  if (run.status != 0) throw std::runtime_error(run.err);
  const Stopwatch watch;
  desk.open_window("s.prig");
  for (const char* plot : {"results", "recording"}) {
    wait_until([&] { return !static_cast<gui::Plot&>(desk.get(plot)).figure().panels.empty(); });
  }
  desk.window->repaint();
  const double seconds = watch.wall_s();
  fmt::print("opening {:.0f} minutes of {} at 5 kHz ({} MB): {:.2f} s, {:.2f} s of CPU\n",
             static_cast<gui::Plot&>(desk.get("recording")).shown_span()->size() / 60, name,
             file_size(desk.lab.path("s.prig")) / 1'000'000, seconds, watch.cpu_s());
}

}  // namespace
}  // namespace photorig::test

int main(int argc, char** argv) {
  using namespace photorig::test;
  const std::string only = argc > 1 ? argv[1] : "";
  if (only != "opening") {
    measure_frames(8, Work::kPulses, "dark");
    measure_frames(8, Work::kFilteredPulses, "red");
    measure_frames(8, Work::kHunt, "red");
  }
  if (only == "frames") return 0;
  measure_opening("ramps",
                  "protocol = \"spectral-scan\"\ncriteria = [5, 10, 15]\nrepeats = 150\n"
                  "wavelengths_nm = [320, 360, 400, 440, 480, 520, 560, 600]\n");
  measure_opening("back-to-back pulses",
                  "protocol = \"pulse\"\namplitudes = [0.01, 0.1]\nwidth_ms = 20\nsweep_ms = 1400\n"
                  "repeats = 1200\n");
}
