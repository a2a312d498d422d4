#include "tests/support/lab.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <sstream>
#include <stdexcept>

namespace photorig::test {
namespace fs = std::filesystem;

std::string read_file(const fs::path& path) {
  const std::ifstream file(path, std::ios::binary);
  if (!file) throw std::runtime_error("cannot read " + path.string());
  std::ostringstream text;
  text << file.rdbuf();
  return text.str();
}

std::string source_path(const std::string& path) { return fs::path(PHOTORIG_SOURCE_DIR) / path; }

std::string example(const std::string& name) { return source_path("docs/examples/" + name); }

std::optional<std::string> reference_file(const std::string& path) {
  if (const char* folder = std::getenv("PHOTORIG_REFERENCE_DIR")) {
    return fs::absolute(fs::path(folder) / path);
  }
  std::puts("SKIPPED: PHOTORIG_REFERENCE_DIR is not set");
  return std::nullopt;
}

Csv parse_csv(const std::string& text) {
  std::vector<Words> lines;
  Words cells(1);
  bool quoted = false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '"') {
      quoted = !quoted;
      if (quoted && i > 0 && text[i - 1] == '"') cells.back() += '"';
    } else if (!quoted && text[i] == ',') {
      cells.emplace_back();
    } else if (!quoted && text[i] == '\n') {
      lines.push_back(std::move(cells));
      cells = Words(1);
    } else {
      cells.back() += text[i];
    }
  }
  Csv rows;
  for (std::size_t line = 1; line < lines.size(); ++line) {
    if (lines[line].size() != lines[0].size()) throw std::runtime_error("a CSV row is ragged");
    CsvRow& row = rows.emplace_back();
    for (std::size_t i = 0; i < lines[0].size(); ++i) row.cells[lines[0][i]] = lines[line][i];
  }
  return rows;
}

Csv rows_where(const Csv& rows, const std::string& column, const std::string& text) {
  Csv found;
  for (const CsvRow& row : rows) {
    if (row.text(column) == text) found.push_back(row);
  }
  return found;
}

Process::Process(const fs::path& folder, Words command, const std::string& input)
    : errors_(memfd_create("errors", MFD_CLOEXEC)) {
  const char* programs = std::getenv("PHOTORIG_TEST_PROGRAMS");
  if (command[0].find('/') == std::string::npos)
    command[0] = fs::path(programs != nullptr ? programs : PHOTORIG_BIN_DIR) / command[0];
  const int typed = memfd_create("input", MFD_CLOEXEC);
  std::array<int, 2> output{};
  if (pwrite(typed, input.data(), input.size(), 0) < 0 || pipe2(output.data(), O_CLOEXEC) != 0) {
    throw std::runtime_error("cannot set up a process");
  }
  // Orphans come to this process, which can then tell when the last of them has ended.
  prctl(PR_SET_CHILD_SUBREAPER, 1);
  pid_ = fork();
  if (pid_ == 0) {
    setpgid(0, 0);
    dup2(typed, STDIN_FILENO);
    dup2(output[1], STDOUT_FILENO);
    dup2(errors_, STDERR_FILENO);
    setenv("XDG_RUNTIME_DIR", folder.c_str(), 1);
    unsetenv("PHOTORIG_SOCKET");
    std::vector<char*> argv;
    for (std::string& word : command) argv.push_back(word.data());
    argv.push_back(nullptr);
    if (chdir(folder.c_str()) == 0) execv(argv[0], argv.data());
    _exit(127);
  }
  setpgid(pid_, pid_);
  close(typed);
  close(output[1]);
  output_ = output[0];
}

Process::~Process() {
  signal_group(SIGKILL);
  await_group();
  close(output_);
  close(errors_);
}

bool Process::read_more() {
  std::array<char, 1 << 14> chunk{};
  const ssize_t count = read(output_, chunk.data(), chunk.size());
  if (count > 0) out_.append(chunk.data(), static_cast<std::size_t>(count));
  return count > 0;
}

std::string Process::await_output(const std::string& text) {
  while (out_.find(text) == std::string::npos) {
    if (!read_more()) throw std::runtime_error("it ended before \"" + text + "\": " + wait().err);
  }
  return out_.substr(0, out_.find(text) + text.size());
}

Ended Process::wait() {
  while (read_more()) {
  }
  int status = 0;
  waitpid(pid_, &status, 0);
  return {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status), out_,
          read_file("/proc/self/fd/" + std::to_string(errors_))};
}

void Process::freeze() const {
  signal(SIGSTOP);
  waitpid(pid_, nullptr, WUNTRACED);
}

void Process::await_group() const {
  while (waitpid(-pid_, nullptr, 0) > 0) {
  }
}

void Process::signal(int number) const { kill(pid_, number); }
void Process::signal_group(int number) const { kill(-pid_, number); }
bool Process::group_is_alive() const { return kill(-pid_, 0) == 0; }

Lab::Lab() {
  // Short, since the path of a socket is limited.
  std::string pattern = "/tmp/photorig-test-XXXXXX";
  if (mkdtemp(pattern.data()) == nullptr) throw std::runtime_error("cannot make a scratch folder");
  folder_ = pattern;
}

Lab::~Lab() {
  std::error_code ignored;
  fs::remove_all(folder_, ignored);
}

std::string Lab::write(const std::string& name, const std::string& text) const {
  std::ofstream(path(name), std::ios::binary) << text;
  return name;
}

Process Lab::start(Words command, const std::string& input) const {
  return {folder_, std::move(command), input};
}

Ended Lab::photorig(Words arguments, const std::string& input) const {
  arguments.insert(arguments.begin(), "photorig");
  Process process = start(std::move(arguments), input);
  Ended ended = process.wait();
  if (process.group_is_alive()) throw std::runtime_error("photorig left a process behind");
  return ended;
}

Ended Lab::run(const std::string& experiment, const std::string& rig, const Words& more,
               const std::string& name) const {
  Words arguments = {"run", experiment, "--rig", rig, "--out", name + ".prig"};
  arguments.insert(arguments.end(), more.begin(), more.end());
  if (std::ranges::count(more, "--speed") == 0) arguments.push_back("--speed=max");
  Ended ended = photorig(arguments);
  if (ended.status != 0) throw std::runtime_error("the run failed: " + ended.err);
  export_csv(name);
  return ended;
}

void Lab::export_csv(const std::string& name) const {
  const Ended ended = photorig({"export", name + ".prig", "--format", "csv", "--out", name});
  if (ended.status != 0) throw std::runtime_error("the export failed: " + ended.err);
}

Csv Lab::table(const std::string& table, const std::string& name) const {
  return parse_csv(read_file(path(name) / (table + ".csv")));
}

}  // namespace photorig::test
