// Files whose pages are of different moments: copied during a fold, or cut off in one.
#pragma once

#include <memory>

#include "host/session/database.h"

namespace photorig {

// Whether the pages fit each other, and the last sweep has all that it needs. It reads them all.
bool is_of_one_moment(Database& database);

// A session in a nameless file, which holds the torn one as far as that is whole. Throws
// DatabaseError.
std::unique_ptr<Database> salvage(Database& torn);

}  // namespace photorig
