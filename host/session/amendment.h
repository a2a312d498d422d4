// Changes to a session that is no longer being recorded. Each replaces the file by a whole new one.
#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "host/session/database.h"
#include "host/session/format.h"

namespace photorig {

struct Amended {
  bool changed = false;
  std::vector<std::string> warnings;
};

// `change` works on a draft, and returns whether it did anything. A log that fits is taken in, and
// one that does not is put aside. Throws InputError.
Amended amend_session(const std::filesystem::path& path,
                      const std::function<bool(Database&)>& change);

// Stamps it with the present time, and puts it at the end of the recording.
void add_last_event(Database& draft, Event event);

// Makes the session one file, with nothing beside it that another program might take for its log.
Amended recover_session(const std::filesystem::path& path);

// `facts` has keys of kAboutKeys. An event `described` keeps what each said before.
Amended describe_session(const std::filesystem::path& path,
                         const std::map<std::string, std::string>& facts);

}  // namespace photorig
