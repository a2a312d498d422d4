// Another program, started by this one and not outliving it.
#pragma once

#include <sys/types.h>

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace photorig {

// A program in the same folder as the running one.
std::filesystem::path sibling_program(std::string_view name);

class ChildProcess {
 public:
  ChildProcess(const std::filesystem::path& program, const std::vector<std::string>& arguments);
  // Closes the child's standard input, and waits for it to end.
  ~ChildProcess();
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;

  // Its standard output through `last_line`. If it ends before that, throws its standard error:
  // as InputError if its status says so.
  std::string await_ready(std::string_view last_line);
  // What it has written to standard error since the last call.
  std::string take_errors();
  void signal(int number) const;

 private:
  // Its exit status, or 128 plus the signal that ended it.
  int wait();

  std::string name_;
  pid_t pid_ = -1;
  int input_ = -1;
  int output_ = -1;
  int errors_ = -1;  // a file in memory, which never makes the child wait for a reader
  off_t errors_taken_ = 0;
  std::optional<int> status_;
};

}  // namespace photorig
