#include "host/engine/child_process.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <system_error>

#include "protocols/errors.h"
#include "protocols/text/source_text.h"

namespace photorig {
namespace {

// A child that has been told to end and has not, because it is frozen, is killed after this.
constexpr int kGraceMs = 10000;

}  // namespace

std::filesystem::path sibling_program(std::string_view name) {
  return std::filesystem::read_symlink("/proc/self/exe").parent_path() / name;
}

ChildProcess::ChildProcess(const std::filesystem::path& program,
                           const std::vector<std::string>& arguments)
    : name_(program.filename()), errors_(memfd_create("errors", MFD_CLOEXEC)) {
  std::array<int, 2> input{};
  std::array<int, 2> output{};
  if (errors_ < 0 || pipe2(input.data(), O_CLOEXEC) != 0 || pipe2(output.data(), O_CLOEXEC) != 0) {
    throw std::system_error(errno, std::generic_category(), "cannot start " + name_);
  }
  input_ = input[1];
  output_ = output[0];
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, input[0], STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, output[1], STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, errors_, STDERR_FILENO);
  // A child that kept a client's socket or a port would keep it from being closed.
  posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
  std::vector<char*> argv = {const_cast<char*>(program.c_str())};
  for (const std::string& argument : arguments) argv.push_back(const_cast<char*>(argument.c_str()));
  argv.push_back(nullptr);
  const int failure = posix_spawnp(&pid_, program.c_str(), &actions, nullptr, argv.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  close(input[0]);
  close(output[1]);
  if (failure != 0) {
    for (const int descriptor : {input_, output_, errors_}) close(descriptor);
    throw std::system_error(failure, std::generic_category(), "cannot start " + program.string());
  }
}

ChildProcess::~ChildProcess() {
  close(input_);
  pollfd ended{output_, 0, 0};
  int ready = 0;
  while ((ready = poll(&ended, 1, kGraceMs)) < 0 && errno == EINTR) {
  }
  if (ready == 0) signal(SIGKILL);
  wait();
  close(output_);
  close(errors_);
}

std::string ChildProcess::await_ready(std::string_view last_line) {
  const std::string ending = fmt::format("{}\n", last_line);
  std::string text;
  std::array<char, 4096> chunk{};
  while (!text.ends_with(ending)) {
    const ssize_t count = read(output_, chunk.data(), chunk.size());
    if (count > 0) text.append(chunk.data(), static_cast<std::size_t>(count));
    if (count > 0 || (count < 0 && errno == EINTR)) continue;
    const int status = wait();
    std::string cause(trimmed(take_errors()));
    if (cause.starts_with(name_ + ": ")) cause.erase(0, name_.size() + 2);
    if (cause.empty()) cause = fmt::format("{} ended with status {}", name_, status);
    if (status == kExitBadInput) throw InputError(cause);
    throw std::runtime_error(cause);
  }
  return text;
}

std::string ChildProcess::take_errors() {
  std::string text;
  std::array<char, 4096> chunk{};
  for (ssize_t count = 0;
       (count = pread(errors_, chunk.data(), chunk.size(), errors_taken_)) > 0;) {
    text.append(chunk.data(), static_cast<std::size_t>(count));
    errors_taken_ += count;
  }
  return text;
}

void ChildProcess::signal(int number) const {
  if (!status_) kill(pid_, number);
}

int ChildProcess::wait() {
  if (!status_) {
    int status = 0;
    while (waitpid(pid_, &status, 0) < 0 && errno == EINTR) {
    }
    status_ = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
  }
  return *status_;
}

}  // namespace photorig
