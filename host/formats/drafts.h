// Files that take their names together, and only when all of them are whole.
//
// Until then they have no name at all, so that not even `kill -9` leaves one behind. Where the file
// system cannot do that, they have hidden names.
#pragma once

#include <cstdio>
#include <filesystem>
#include <list>
#include <string>
#include <string_view>
#include <vector>

namespace photorig {

class Draft {
 public:
  Draft(std::filesystem::path destination, std::size_t number);
  ~Draft();
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;

  const std::filesystem::path& destination() const { return destination_; }
  std::FILE* file() const { return file_; }
  // For a library that opens its files by name.
  std::string path() const;
  void write(std::string_view text);
  // Sets the disk to work on what has been written, so that complete() has less to wait for.
  void begin_sync() const;
  // Nothing more will be written. Throws unless all of it is on the disk.
  void complete();
  [[noreturn]] void fail(int cause) const;

 private:
  friend class Drafts;
  void take_hidden_name();

  std::filesystem::path destination_;
  std::filesystem::path hidden_;
  std::FILE* file_ = nullptr;
  bool named_ = false;
  bool complete_ = false;
};

class Drafts {
 public:
  explicit Drafts(bool overwrite) : overwrite_(overwrite) {}

  // Throws InputError if the file cannot be made, or would replace what it must not.
  Draft& add(const std::filesystem::path& destination);
  // What an earlier export left in the folder under these shell patterns goes with it.
  void supersede(const std::filesystem::path& folder, const std::vector<std::string>& patterns);
  void publish();

 private:
  void check(const std::filesystem::path& destination) const;

  bool overwrite_;
  std::list<Draft> drafts_;
  std::vector<std::filesystem::path> superseded_;
};

}  // namespace photorig
