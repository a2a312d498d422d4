#include "host/cli/progress_bar.h"

#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>

#include "host/cli/output.h"

namespace photorig {
namespace {

constexpr std::chrono::milliseconds kRedrawInterval{100};
constexpr std::size_t kBarWidth = 28;

std::size_t terminal_columns() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

}  // namespace

ProgressBar::ProgressBar() : on_terminal_(isatty(STDERR_FILENO) != 0), last_drawn_(Clock::now()) {}

bool ProgressBar::due() const {
  return on_terminal_ && Clock::now() - last_drawn_ >= kRedrawInterval;
}

void ProgressBar::draw(const message::Status& status) {
  const Clock::time_point now = Clock::now();
  const double elapsed_s = status.elapsed_s;
  const double remaining_s = status.remaining_s;
  const bool paused = status.state == Activity::kPaused;
  // A simulated rig has its own speed, which is learnt by watching it.
  if (!paused && !status.prompt && elapsed_s >= last_elapsed_s_) {
    wall_s_ += std::chrono::duration<double>(now - last_drawn_).count();
    rig_s_ += elapsed_s - last_elapsed_s_;
  }
  last_drawn_ = now;
  last_elapsed_s_ = elapsed_s;
  if (!status.experiment || status.prompt) return erase();

  const double share = elapsed_s / std::max(elapsed_s + remaining_s, 1e-9);
  const double wall_left_s = rig_s_ > 1 ? remaining_s * wall_s_ / rig_s_ : remaining_s;
  const std::string line =
      fmt::format("[{:<{}}] {:3.0f}%  {}  {}, sweep {}",
                  std::string(static_cast<std::size_t>(share * kBarWidth), '#'), kBarWidth,
                  100 * share, paused ? "paused" : duration_text(wall_left_s) + " left",
                  status.experiment->protocol, status.experiment->sweeps);
  fmt::print(stderr, "\r{}\x1b[K", line.substr(0, terminal_columns() - 1));
  drawn_ = true;
}

void ProgressBar::erase() {
  if (std::exchange(drawn_, false)) std::fputs("\r\x1b[K", stderr);
}

}  // namespace photorig
