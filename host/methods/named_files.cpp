#include "host/methods/named_files.h"

#include <fmt/format.h>

#include "protocols/errors.h"

namespace photorig {

SourceText with_whole_path(SourceText experiment) {
  try {
    if (parse_document(experiment).has("file"))
      experiment.name = std::filesystem::absolute(experiment.name).string();
  } catch (const InputError&) {
    return experiment;  // the daemon says what is wrong with it
  }
  return experiment;
}

SourceText read_named_file(const Settings& settings) {
  const std::filesystem::path given = settings.text("file");
  const std::filesystem::path beside = std::filesystem::path(settings.name()).parent_path() / given;
  try {
    std::error_code unreadable;
    return read_text_file(exists(beside, unreadable) || !exists(given, unreadable) ? beside
                                                                                   : given);
  } catch (const InputError& error) {
    settings.refuse({"file"}, fmt::format("file: {}", error.what()));
  }
}

}  // namespace photorig
