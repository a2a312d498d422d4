// termios2 takes any baud rate, but its header cannot share a file with <termios.h>, and so with
// Asio.
#include "drivers/terminal_line.h"

#include <asm/termbits.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <linux/serial.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <fstream>
#include <sstream>
#include <stdexcept>

namespace photorig {
namespace {

void set_up(int descriptor, int baud) {
  termios2 line{};
  if (ioctl(descriptor, TCGETS2, &line) != 0) throw std::runtime_error("this is not a serial port");
  if (flock(descriptor, LOCK_EX | LOCK_NB) != 0) {
    throw std::runtime_error(fmt::format("the port is in use by {}", lock_holder(descriptor)));
  }
  line.c_iflag = IGNBRK;
  line.c_oflag = 0;
  line.c_lflag = 0;
  line.c_cflag = CS8 | CREAD | CLOCAL | HUPCL | BOTHER;
  line.c_ispeed = line.c_ospeed = static_cast<speed_t>(baud);
  line.c_cc[VMIN] = 1;
  line.c_cc[VTIME] = 0;
  if (ioctl(descriptor, TCSETS2, &line) != 0) {
    throw std::runtime_error(fmt::format("cannot set {} baud: {}", baud, std::strerror(errno)));
  }
  // FTDI adapters otherwise hold a short reply back for 16 ms. Other ports refuse, which is fine.
  if (serial_struct serial{}; ioctl(descriptor, TIOCGSERIAL, &serial) == 0) {
    serial.flags |= static_cast<int>(ASYNC_LOW_LATENCY);
    ioctl(descriptor, TIOCSSERIAL, &serial);
  }
  ioctl(descriptor, TCFLSH, TCIFLUSH);
}

std::string holder_of(const struct stat& file) {
  const std::string wanted =
      fmt::format("{:02x}:{:02x}:{}", major(file.st_dev), minor(file.st_dev), file.st_ino);
  std::ifstream locks("/proc/locks");
  for (std::string line; std::getline(locks, line);) {
    std::string skipped;
    std::string pid;
    std::string place;
    std::istringstream(line) >> skipped >> skipped >> skipped >> skipped >> pid >> place;
    if (place != wanted) continue;
    std::ifstream command("/proc/" + pid + "/comm");
    if (std::string name; std::getline(command, name)) {
      return fmt::format("process {} ({})", pid, name);
    }
  }
  return {};
}

}  // namespace

std::string why_not_open(int cause) {
  if (cause == ENOENT) return "there is no such port. Check the cable and the rig file";
  if (cause == EACCES) return "permission denied. Join the group dialout, then log in again";
  if (cause == EBUSY) return "the port is busy. Close the program that has it open";
  return std::strerror(cause);
}

int open_terminal_line(const std::string& path, int baud) {
  const int descriptor = open(path.c_str(), O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
  if (descriptor < 0) throw std::runtime_error(why_not_open(errno));
  try {
    set_up(descriptor, baud);
  } catch (...) {
    close(descriptor);
    throw;
  }
  return descriptor;
}

std::string lock_holder(int descriptor) {
  struct stat file{};
  fstat(descriptor, &file);
  const std::string holder = holder_of(file);
  return holder.empty() ? "another process" : holder;
}

std::string lock_holder(const std::string& path) {
  struct stat file{};
  return stat(path.c_str(), &file) == 0 ? holder_of(file) : "";
}

}  // namespace photorig
