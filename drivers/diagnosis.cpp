#include "drivers/diagnosis.h"

#include <fmt/format.h>
#include <pwd.h>
#include <sys/stat.h>
#include <unistd.h>

#include <optional>

#include "drivers/system_files.h"

namespace photorig {
namespace {

namespace fs = std::filesystem;
using Advice = std::optional<std::string>;

constexpr const char* kRules = "install photorig's udev rules (60-photorig.rules)";

struct Process {
  fs::path folder;
  std::string id;
  std::string name;
};

std::vector<Process> processes(const fs::path& root) {
  std::vector<Process> found;
  for (const fs::path& folder : entries_of(root / "proc")) {
    const std::string id = folder.filename();
    if (id.find_first_not_of("0123456789") != std::string::npos) continue;
    found.push_back({folder, id, first_line_of(folder / "comm")});
  }
  return found;
}

bool is_running(const std::vector<Process>& all, std::string_view name) {
  return std::ranges::count(all, name, &Process::name) > 0;
}

// A line of /etc/group is "name:password:number:member,member".
struct Group {
  std::string name;
  std::string members;  // with a comma before and after each
};

Group find_group(const fs::path& root, unsigned number) {
  for (const std::string& line : lines_of(root / "etc/group")) {
    if (line.find(fmt::format(":{}:", number)) == std::string::npos) continue;
    return {line.substr(0, line.find(':')), "," + line.substr(line.rfind(':') + 1) + ","};
  }
  return {std::to_string(number), ""};
}

Advice permission(const fs::path& root, const fs::path& node, const std::string& path,
                  const Account& account) {
  struct stat file{};
  if (stat(node.c_str(), &file) != 0 || account.user == 0) return std::nullopt;
  const auto allows = [&](unsigned shift) { return ((file.st_mode >> shift) & 6U) == 6U; };
  const bool in_group = std::ranges::count(account.groups, file.st_gid) > 0;
  if (allows(file.st_uid == account.user ? 6 : (in_group ? 3 : 0))) return std::nullopt;
  // A desktop's login may have been given the port by an access control list.
  if (root == "/" && access(node.c_str(), R_OK | W_OK) == 0) return std::nullopt;
  const Group group = find_group(root, file.st_gid);
  if (!allows(3) || group.name == "root") {
    return fmt::format(
        "Only its owner may use {}. To give it to the group dialout, {}, and plug it in again.",
        path, kRules);
  }
  if (group.members.find("," + account.name + ",") != std::string::npos) {
    return fmt::format("You have joined the group {}, but this login is older. Log in again.",
                       group.name);
  }
  return fmt::format(
      "{0} belongs to the group {1}, and you are not in it. Run `sudo usermod -aG {1} {2}`, then "
      "log in again.",
      path, group.name, account.name);
}

// Terminal programs take no lock, so they do not stop the port from opening, but eat its replies.
Advice other_user(const std::vector<Process>& all, const fs::path& node, const std::string& path,
                  const Account& account) {
  std::vector<std::string> holders;
  for (const Process& process : all) {
    const auto is_the_port = [&](const fs::path& descriptor) {
      std::error_code ignored;
      return fs::read_symlink(descriptor, ignored) == node;
    };
    if (process.id != std::to_string(account.process) &&
        std::ranges::any_of(entries_of(process.folder / "fd"), is_the_port)) {
      holders.push_back(fmt::format("process {} ({})", process.id, process.name));
    }
  }
  if (holders.empty()) return std::nullopt;
  return fmt::format("{} is busy: it is open in {}. Close that program.", path,
                     fmt::join(holders, " and "));
}

Advice modem_manager(const fs::path& root, const std::vector<Process>& all, const fs::path& node) {
  const std::string name = node.filename();
  const bool on_usb = name.starts_with("ttyACM") || name.starts_with("ttyUSB");
  if (!on_usb || !is_running(all, "ModemManager")) return std::nullopt;
  const std::string number = first_line_of(root / "sys/class/tty" / name / "dev");
  const std::vector<std::string> properties = lines_of(root / "run/udev/data" / ("c" + number));
  if (std::ranges::count(properties, "E:ID_MM_DEVICE_IGNORE=1") > 0) {
    return "ModemManager is running. This port is marked for it to ignore, but some versions probe "
           "it all the same. To rule that out, run `sudo systemctl stop ModemManager`.";
  }
  return fmt::format(
      "ModemManager is running. It sends modem commands to a new port, and can hold it for 10 s or "
      "more. Run `sudo systemctl stop ModemManager`, or {}.",
      kRules);
}

// Whether a device with this USB identity is plugged in, but no driver has made a port of it.
bool lacks_port(const fs::path& root, std::string_view usb_id) {
  const auto has_port = [](const fs::path& interface) {
    return std::ranges::any_of(entries_of(interface), [](const fs::path& entry) {
      return entry.filename().string().starts_with("ttyUSB");
    });
  };
  return std::ranges::any_of(entries_of(root / "sys/bus/usb/devices"), [&](const fs::path& device) {
    return usb_id_of(device) == usb_id && std::ranges::none_of(entries_of(device), has_port);
  });
}

Advice unknown_lambda(const fs::path& root) {
  if (!lacks_port(root, "1342:1003")) return std::nullopt;
  return fmt::format(
      "A Sutter Lambda (1342:1003) is plugged in but has no port, as Linux knows no driver for it. "
      "To give it one, {} and plug it in again; or, until the next restart, run `sudo modprobe "
      "ftdi_sio` and `echo 1342 1003 | sudo tee /sys/bus/usb-serial/drivers/ftdi_sio/new_id`.",
      kRules);
}

// brltty takes the bridge away from the kernel's serial driver, so the port vanishes.
Advice brltty(const fs::path& root, const std::vector<Process>& all) {
  bool installed = is_running(all, "brltty");
  for (const char* folder : {"usr/lib/udev/rules.d", "lib/udev/rules.d"}) {
    for (const fs::path& rules : entries_of(root / folder)) {
      std::error_code ignored;
      const bool masked = fs::exists(root / "etc/udev/rules.d" / rules.filename(), ignored);
      installed =
          installed || (rules.filename().string().find("brltty") != std::string::npos && !masked);
    }
  }
  if (!installed) return std::nullopt;
  for (const char* usb_id : {"1a86:7523", "10c4:ea60"}) {  // CH340, CP210x
    if (!lacks_port(root, usb_id)) continue;
    return fmt::format(
        "A USB serial adapter ({}) is plugged in but has no port. brltty takes such adapters for "
        "braille displays. Unless you use one, run `sudo apt remove brltty` and plug it in again.",
        usb_id);
  }
  return std::nullopt;
}

}  // namespace

Account this_account() {
  const passwd* entry = getpwuid(geteuid());
  Account account{
      .name = entry != nullptr ? entry->pw_name : "$USER", .user = geteuid(), .process = getpid()};
  account.groups.resize(static_cast<std::size_t>(std::max(getgroups(0, nullptr), 0)));
  if (getgroups(static_cast<int>(account.groups.size()), account.groups.data()) < 0) {
    account.groups.clear();
  }
  account.groups.push_back(getegid());
  return account;
}

std::vector<std::string> diagnose_port(const std::string& path, const Account& account,
                                       const fs::path& root) {
  const std::vector<Process> all = processes(root);
  std::vector<Advice> found;
  std::error_code missing;
  const fs::path node = fs::canonical(root / fs::absolute(path, missing).relative_path(), missing);
  if (path.empty() || missing) {
    found = {brltty(root, all)};
  } else {
    found = {permission(root, node, path, account), other_user(all, node, path, account),
             modem_manager(root, all, node)};
  }
  // Even beside a port that exists, which is then some other device's.
  found.push_back(unknown_lambda(root));
  std::vector<std::string> advice;
  for (const Advice& each : found) {
    if (each) advice.push_back(*each);
  }
  return advice;
}

}  // namespace photorig
