// What the user said of the animal, in the forms that NWB and the DANDI archive ask for.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "host/session/format.h"

namespace photorig {

// Nothing is guessed: what cannot be put into its form stays as it was said, and is a lack.
struct ArchiveSubject {
  struct Lack {
    std::string cause;
    std::string option;  // of `photorig describe`
  };

  std::string id;
  std::string species;  // a binomial that DANDI knows, or a link into NCBI's taxonomy
  std::string sex;
  std::string age;  // an ISO 8601 duration, or two with "/" between
  bool age_from_fertilisation = false;
  std::vector<Lack> lacks;
};

ArchiveSubject archive_subject(const About& about);

// With the command that mends it.
std::optional<std::string> archive_warning(const ArchiveSubject& subject,
                                           const std::filesystem::path& session);

}  // namespace photorig
