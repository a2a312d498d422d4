// How much one experiment may ask for. The limits of single keys stand in their fields. See
// docs/limits.md.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <string_view>

#include "protocols/settings/settings.h"

namespace photorig {

// Throws InputError if the combinations of these lists' numbers are too many.
void check_combinations(const Settings& settings, std::initializer_list<std::string_view> lists);

// Each condition's average stays in memory. Throws InputError if `samples`, of all of them
// together, are too many. `keys` are those that decide it.
void check_averaged_samples(const Settings& settings, std::int64_t samples,
                            std::initializer_list<std::string_view> keys);

}  // namespace photorig
