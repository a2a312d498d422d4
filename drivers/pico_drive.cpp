#include "drivers/pico_drive.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <mntent.h>
#include <unistd.h>

#include <cerrno>
#include <cstdint>
#include <cstring>
#include <iterator>
#include <memory>

#include "drivers/serial_port.h"
#include "drivers/system_files.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kBlockBytes = 512;
constexpr std::uint32_t kRp2040Family = 0xE48BFF56;

// Empty for a folder that is not such a drive.
std::string board_id(const fs::path& drive) {
  const std::string key = "Board-ID: ";
  for (const std::string& line : lines_of(drive / "INFO_UF2.TXT")) {
    if (line.starts_with(key)) return line.substr(key.size(), line.find('\r') - key.size());
  }
  return "";
}

bool is_block(std::string_view image, std::size_t number) {
  const auto word = [&](std::size_t index) {
    std::uint32_t value = 0;
    for (std::size_t i = 4; i > 0; --i) {
      value =
          value << 8 | static_cast<std::uint8_t>(image[number * kBlockBytes + 4 * index + i - 1]);
    }
    return value;
  };
  return word(0) == 0x0A324655 && word(1) == 0x9E5D5157 && word(127) == 0x0AB16F30 &&
         word(5) == number && word(6) == image.size() / kBlockBytes && word(7) == kRp2040Family;
}

}  // namespace

std::vector<fs::path> pico_drives(const fs::path& mounts) {
  std::vector<fs::path> drives;
  const std::unique_ptr<FILE, int (*)(FILE*)> table(setmntent(mounts.c_str(), "r"), endmntent);
  while (const mntent* mount = table ? getmntent(table.get()) : nullptr) {
    // No other kind is looked into, since a network's might not answer.
    const std::string_view kind = mount->mnt_type;
    if ((kind == "vfat" || kind == "msdos") && board_id(mount->mnt_dir).starts_with("RP")) {
      drives.emplace_back(mount->mnt_dir);
    }
  }
  return drives;
}

std::string read_pico_image(const fs::path& path) {
  std::ifstream file(path, std::ios::binary);
  std::string image(std::istreambuf_iterator<char>(file), {});
  bool sound = !image.empty() && image.size() % kBlockBytes == 0;
  for (std::size_t i = 0; sound && i < image.size() / kBlockBytes; ++i) sound = is_block(image, i);
  if (!sound) {
    throw InputError(fmt::format("{}: this is not a whole UF2 image for an RP2040", path.string()));
  }
  return image;
}

void write_pico_image(const fs::path& drive, const std::string& image) {
  const std::string id = board_id(drive);
  if (id.empty()) {
    throw InputError(
        fmt::format("{}: this is not a Pico's drive, which is named RPI-RP2 and holds INFO_UF2.TXT",
                    drive.string()));
  }
  if (id != "RPI-RP2") {
    throw DeviceError(fmt::format(
        "{}: this board is a {}. The firmware needs the RP2040 of a Pico or Pico H, and does not "
        "run on a Pico 2",
        drive.string(), id));
  }
  const fs::path path = drive / "photorig.uf2";
  const int file = open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644);
  std::size_t done = 0;
  while (file >= 0 && done < image.size()) {
    const ssize_t more = write(file, image.data() + done, image.size() - done);
    if (more <= 0) break;
    done += static_cast<std::size_t>(more);
  }
  const int cause = errno;
  if (file >= 0) {
    // This may fail because all went well, and the drive has vanished. The handshake will tell.
    fsync(file);
    close(file);
  }
  if (done < image.size()) {
    throw DeviceError(fmt::format("{}: cannot write: {}", path.string(), std::strerror(cause)));
  }
}

bool is_photorig_pico(const Port& port) {
  return port.usb_id == "2e8a:000a" && port.product == "photorig pico";
}

}  // namespace photorig
