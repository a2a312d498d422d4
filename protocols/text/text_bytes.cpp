#include "protocols/text/text_bytes.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <memory>
#include <utility>

#include "protocols/errors.h"

namespace photorig {
namespace {

// A named pipe's writer may be started just after its reader.
constexpr int kWriterWaitMs = 2000;

}  // namespace

std::string read_text_bytes(const std::filesystem::path& path, const TextLimit& limit) {
  const auto refusal = [&](std::string_view cause) {
    return InputError(fmt::format("{}: {}", path.string(), cause));
  };
  // Opening a serial port would reset its board.
  struct stat file{};
  if (stat(path.c_str(), &file) != 0) throw refusal(std::strerror(errno));
  if (S_ISDIR(file.st_mode)) throw refusal("this is a folder, not a file");
  if (!S_ISREG(file.st_mode) && !S_ISFIFO(file.st_mode) && path != "/dev/stdin") {
    throw refusal("this is a device, not a text file");
  }
  if (static_cast<std::size_t>(file.st_size) > limit.bytes) throw refusal(limit.refusal);
  pollfd input{open(path.c_str(), O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC), POLLIN, 0};
  if (input.fd < 0) throw refusal(std::strerror(errno));
  const std::unique_ptr<pollfd, void (*)(pollfd*)> closer(&input, [](pollfd* p) { close(p->fd); });

  std::string bytes;
  bytes.reserve(static_cast<std::size_t>(file.st_size));
  std::array<char, 1 << 16> chunk{};
  for (bool may_lack_writer = S_ISFIFO(file.st_mode);;) {
    const ssize_t count = read(input.fd, chunk.data(), chunk.size());
    if (count < 0 && errno != EAGAIN && errno != EINTR) throw refusal(std::strerror(errno));
    if (count < 0) poll(&input, 1, -1);
    if (count == 0 && !bytes.empty()) return bytes;
    if (count == 0 && !std::exchange(may_lack_writer, false)) {
      if (S_ISFIFO(file.st_mode)) throw refusal("nothing is written to this pipe");
      return bytes;
    }
    if (count == 0) poll(&input, 1, kWriterWaitMs);
    if (count <= 0) continue;
    const std::string_view part(chunk.data(), static_cast<std::size_t>(count));
    if (bytes.empty() && part.size() == chunk.size() && part.find_first_not_of('\0') == part.npos) {
      throw refusal("this is not a text file");
    }
    if (bytes.size() + part.size() > limit.bytes) throw refusal(limit.refusal);
    bytes += part;
  }
}

}  // namespace photorig
