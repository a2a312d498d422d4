#include "host/formats/drafts.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <fnmatch.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <fstream>
#include <system_error>
#include <utility>

#include "protocols/errors.h"

namespace photorig {
namespace {

namespace fs = std::filesystem;

// A file without a name must stay open.
bool may_stay_open(std::size_t number) {
  constexpr std::size_t kForOtherUses = 100;
  rlimit files{};
  if (getrlimit(RLIMIT_NOFILE, &files) != 0) return false;
  if (number + kForOtherUses < files.rlim_cur) return true;
  files.rlim_cur = files.rlim_max;
  return setrlimit(RLIMIT_NOFILE, &files) == 0 && number + kForOtherUses < files.rlim_cur;
}

fs::path nearest_folder(const fs::path& destination) {
  fs::path folder = absolute(destination).parent_path();
  for (std::error_code ignored; !exists(folder, ignored) && folder.has_relative_path();)
    folder = folder.parent_path();
  return folder;
}

bool is_session(const fs::path& path) {
  constexpr std::size_t kApplicationIdAt = 68;
  if (std::error_code ignored; !is_regular_file(path, ignored)) return false;
  std::array<char, kApplicationIdAt + 4> bytes{};
  std::ifstream(path, std::ios::binary).read(bytes.data(), bytes.size());
  const std::string_view header(bytes.data(), bytes.size());
  return header.starts_with("SQLite format 3") && header.ends_with("PRIG");
}

bool belongs_to_session(const std::string& path) {
  return std::ranges::any_of(std::array{"", "-wal", "-shm", "-journal"}, [&](const char* ending) {
    return path.ends_with(ending) && is_session(path.substr(0, path.size() - std::strlen(ending)));
  });
}

// Ctrl-C waits until the files have their names.
class Uninterrupted {
 public:
  Uninterrupted() {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before_);
  }
  ~Uninterrupted() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }

 private:
  sigset_t before_{};
};

}  // namespace

Draft::Draft(fs::path destination, std::size_t number) : destination_(std::move(destination)) {
  const fs::path folder = nearest_folder(destination_);
  hidden_ = folder / fmt::format(".photorig-{}-{}.part", gettid(), number);
  int descriptor = -1;
  if (may_stay_open(number))
    descriptor = open(folder.c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0666);
  if (descriptor < 0) {
    descriptor = open(hidden_.c_str(), O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, 0666);
    named_ = true;
  }
  if (descriptor < 0) {
    if (errno == ENOSPC || errno == EDQUOT) fail(errno);
    throw InputError(
        fmt::format("{}: cannot write: {}", destination_.string(), std::strerror(errno)));
  }
  file_ = fdopen(descriptor, "wb");
}

Draft::~Draft() {
  if (file_ != nullptr) std::fclose(file_);
  if (named_) unlink(hidden_.c_str());
}

std::string Draft::path() const {
  return named_ ? hidden_.string() : fmt::format("/proc/self/fd/{}", fileno(file_));
}

void Draft::write(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), file_) != text.size()) fail(errno);
}

// A failure shows again in complete().
void Draft::begin_sync() const { sync_file_range(fileno(file_), 0, 0, SYNC_FILE_RANGE_WRITE); }

void Draft::complete() {
  if (complete_) return;
  if (std::fflush(file_) != 0 || (fdatasync(fileno(file_)) != 0 && errno != EINVAL)) fail(errno);
  complete_ = true;
  if (named_) std::fclose(std::exchange(file_, nullptr));
}

void Draft::fail(int cause) const {
  throw std::system_error(cause, std::generic_category(), "cannot write " + destination_.string());
}

void Draft::take_hidden_name() {
  if (named_) return;
  if (linkat(AT_FDCWD, path().c_str(), AT_FDCWD, hidden_.c_str(), AT_SYMLINK_FOLLOW) != 0)
    fail(errno);
  named_ = true;
}

void Drafts::check(const fs::path& destination) const {
  const auto refuse = [&](std::string_view cause) {
    throw InputError(fmt::format("{}: {}", destination.string(), cause));
  };
  if (belongs_to_session(destination))
    refuse("a session is never overwritten. Choose another --out");
  std::error_code error;
  const fs::file_status found = symlink_status(destination, error);
  if (!destination.has_filename() || is_directory(found))
    refuse("this is a folder, and the export is a file");
  if (!status_known(found)) refuse(error.message());
  if (!exists(found)) return;
  if (!is_regular_file(destination, error)) refuse("this is no ordinary file");
  if (!overwrite_) refuse("the file exists. Choose another --out, or add --force");
}

Draft& Drafts::add(const fs::path& destination) {
  check(destination);
  return drafts_.emplace_back(destination, drafts_.size());
}

void Drafts::supersede(const fs::path& folder, const std::vector<std::string>& patterns) {
  std::error_code ignored;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder, ignored)) {
    const auto matches = [&](const std::string& pattern) {
      return fnmatch(pattern.c_str(), entry.path().filename().c_str(), 0) == 0;
    };
    if (std::ranges::none_of(patterns, matches)) continue;
    check(entry.path());
    superseded_.push_back(entry.path());
  }
}

// All that needs room on the disk comes before the first file takes its name. The first that was
// added is the last to appear.
void Drafts::publish() {
  for (Draft& draft : drafts_) draft.complete();
  const Uninterrupted uninterrupted;
  for (const Draft& draft : drafts_) check(draft.destination());
  for (Draft& draft : drafts_) draft.take_hidden_name();
  for (const Draft& draft : drafts_)
    create_directories(absolute(draft.destination()).parent_path());
  for (auto draft = drafts_.rbegin(); draft != drafts_.rend(); ++draft) {
    if (std::rename(draft->hidden_.c_str(), draft->destination().c_str()) != 0) draft->fail(errno);
    draft->named_ = false;
    std::erase(superseded_, draft->destination());
  }
  for (const fs::path& path : superseded_) unlink(path.c_str());
}

}  // namespace photorig
