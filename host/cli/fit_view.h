// A fit as JSON, and that as text for a person.
#pragma once

#include <string>

#include "host/methods/cell_fits.h"
#include "protocols/control/rpc.h"

namespace photorig {

Json fit_json(const std::string& kind, const FitResult& result);
// With `cells`, a list of the above. A cell that has no fit has `error` in its place.
Json cells_json(const std::string& kind, const std::vector<CellFit>& fits);
// Of either.
std::string fit_text(const Json& fit);

}  // namespace photorig
