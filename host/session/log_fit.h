// Whether a log continues the file beside it. The two may have been copied at any moments.
#pragma once

#include <string>

#include "host/session/snapshot.h"

namespace photorig {

enum class LogFit {
  kFits,
  kMissing,  // or it holds no commit
  kOlder,    // the file has gone on since
  kLater,    // the file lacks what came between
  kForeign,
  kUnfit,  // for one of those three causes, or by damage
};

LogFit fit_of(const HeldFile& file, const LoggedPages& log);

// All that lies in the file, even beyond the length that its header states.
std::unique_ptr<Database> open_all_pages(const HeldFile& file);

}  // namespace photorig
