// Reasons to doubt that a group's cells are a sample of one population. Each adds to `warnings`.
#pragma once

#include "host/summaries/pool.h"

namespace photorig {

// Of what is known of the cells. Throws InputError if their responses are in different units.
void check_alike(const Pool& pool, const PoolGroup& group, std::vector<std::string>& warnings);
// Of their values. `unit` is "cell" or "animal".
void check_spread(const PooledEstimate& pooled, std::string_view unit,
                  std::vector<std::string>& warnings);

}  // namespace photorig
