// A scratch folder in which tests run the built programs, as a user would.
#pragma once

#include <sys/types.h>

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace photorig::test {

using Words = std::vector<std::string>;

std::string read_file(const std::filesystem::path& path);
// A path in the source tree, such as "docs/examples/sine.toml".
std::string source_path(const std::string& path);
std::string example(const std::string& name);
// A file under $PHOTORIG_REFERENCE_DIR. Without that, reports the test as skipped and gives none.
std::optional<std::string> reference_file(const std::string& path);

struct CsvRow {
  std::map<std::string, std::string> cells;

  const std::string& text(const std::string& column) const { return cells.at(column); }
  double number(const std::string& column) const { return std::stod(cells.at(column)); }
};
using Csv = std::vector<CsvRow>;

Csv parse_csv(const std::string& text);
Csv rows_where(const Csv& rows, const std::string& column, const std::string& text);

struct Ended {
  int status = 0;  // 128 plus the signal, if one ended it
  std::string out;
  std::string err;
};

// A program in a process group of its own, all of which is killed with this object.
class Process {
 public:
  // A name without a slash is one of the built programs. `input` is its standard input.
  Process(const std::filesystem::path& folder, Words command, const std::string& input);
  ~Process();
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  // Standard output up to and including `text`. Throws if the program ends first.
  std::string await_output(const std::string& text);

  Ended wait();
  // Until all that the program started has ended too.
  void await_group() const;
  void signal(int number) const;
  // Returns when it has been stopped, until SIGCONT.
  void freeze() const;
  void signal_group(int number) const;
  bool group_is_alive() const;

 private:
  bool read_more();

  pid_t pid_ = -1;
  int output_ = -1;
  int errors_ = -1;
  std::string out_;
};

class Lab {
 public:
  Lab();
  ~Lab();
  Lab(const Lab&) = delete;
  Lab& operator=(const Lab&) = delete;

  std::filesystem::path path(const std::string& name) const { return folder_ / name; }
  // Returns `name`.
  std::string write(const std::string& name, const std::string& text) const;

  // Programs run in the folder, and keep their sockets there.
  Process start(Words command, const std::string& input = "") const;
  Ended photorig(Words arguments, const std::string& input = "") const;

  // Runs an experiment file at full speed into NAME.prig, and exports it to NAME/. Throws with the
  // programs' messages if either fails. Returns how the run ended.
  Ended run(const std::string& experiment, const std::string& rig, const Words& more = {},
            const std::string& name = "s") const;
  void export_csv(const std::string& name = "s") const;
  Csv table(const std::string& table, const std::string& name = "s") const;

 private:
  std::filesystem::path folder_;
};

}  // namespace photorig::test
