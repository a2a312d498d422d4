// A Raspberry Pi Pico that is started with its button held is a USB drive, which takes an image.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "drivers/discovery.h"

namespace photorig {

// The mounted drives of such boards, of any chip, from a table like /proc/self/mounts.
std::vector<std::filesystem::path> pico_drives(const std::filesystem::path& mounts);

// Throws InputError unless the file is a whole image for an RP2040. The board would ignore any
// other without a word.
std::string read_pico_image(const std::filesystem::path& path);

// Throws InputError for a folder that is no such drive, and DeviceError for another chip or a
// failed write. The board restarts as soon as it has all of the image.
void write_pico_image(const std::filesystem::path& drive, const std::string& image);

// Whether the port is that of a Pico with photorig's firmware.
bool is_photorig_pico(const Port& port);

}  // namespace photorig
