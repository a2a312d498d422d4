#include "host/summaries/pool_checks.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <set>

#include "protocols/errors.h"

namespace photorig {
namespace {

// Peaks so far apart, with none between, are taken for those of two pigments.
constexpr double kClassesApartNm = 30;
// That of axes with an sd of 24 degrees.
constexpr double kLeastResultant = 0.7;

std::set<std::string> values_of(const Pool& pool, const PoolGroup& group, const std::string& key) {
  std::set<std::string> values;
  for (const std::size_t place : group.cells) {
    const PooledCell& cell = pool.cells[place];
    values.insert(cell.trait(key));
    for (const Estimate& each : cell.fit.result->estimates) {
      if (each.key() == key && !each.se) values.insert(fmt::format("{:.2g}", each.value));
    }
  }
  // To have no background is a condition too, and not a gap in what is known.
  if (values.erase("") > 0 && key == "backgrounds") values.insert("none");
  return values;
}

void check_distinct(const PooledCell& one, const PooledCell& other,
                    std::vector<std::string>& warnings) {
  const bool is_namesake = one.session != other.session && !one.fit.cell.empty() &&
                           one.fit.cell == other.fit.cell && !one.trait("subject_id").empty() &&
                           one.trait("subject_id") == other.trait("subject_id");
  const bool is_twin = std::ranges::equal(one.fit.result->estimates, other.fit.result->estimates,
                                          {}, &Estimate::value, &Estimate::value);
  if (!is_namesake && !is_twin) return;
  warnings.push_back(fmt::format(
      "{} and {} have {}. If they are one cell, leave one out: it counts twice", one.name(),
      other.name(), is_twin ? "the very same estimates" : "one name and one animal"));
}

std::optional<std::pair<double, double>> gap_in(const PooledEstimate& pooled) {
  if (pooled.like.unit == "nm") {
    std::vector<CellValue> peaks = pooled.units;
    std::ranges::sort(peaks, {}, &CellValue::value);
    for (std::size_t i = 1; i < peaks.size(); ++i) {
      if (peaks[i].value - peaks[i - 1].value >= kClassesApartNm)
        return std::pair(peaks[i - 1].value, peaks[i].value);
    }
  }
  return gap_between(pooled.units, pooled.averaging);
}

}  // namespace

void check_alike(const Pool& pool, const PoolGroup& group, std::vector<std::string>& warnings) {
  if (const std::set<std::string> units = values_of(pool, group, "unit"); units.size() > 1) {
    throw InputError(fmt::format("the responses are in {}, which have no mean. Give --by unit",
                                 fmt::join(units, " and ")));
  }
  for (const char* key :
       {"species", "genotype", "preparation", "led", "backgrounds", "measure", "source"}) {
    const std::set<std::string> values = values_of(pool, group, key);
    if (values.size() < 2) continue;
    warnings.push_back(fmt::format("the cells differ in {0}: {1}. --by {0} keeps them apart", key,
                                   fmt::join(values, "; ")));
  }
  for (const char* key : {"mean_level", "level", "width_ms"}) {
    const std::set<std::string> values = values_of(pool, group, key);
    if (values.size() < 2) continue;
    warnings.push_back(fmt::format("the cells were not given the same light: {} was {}", key,
                                   fmt::join(values, ", ")));
  }
  const auto is_simulated = [&](std::size_t place) { return pool.cells[place].simulated; };
  if (std::ranges::any_of(group.cells, is_simulated) &&
      !std::ranges::all_of(group.cells, is_simulated))
    warnings.emplace_back("some of the cells are simulated, and some are not");
  for (std::size_t i = 0; i < group.cells.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j)
      check_distinct(pool.cells[group.cells[j]], pool.cells[group.cells[i]], warnings);
  }
}

void check_spread(const PooledEstimate& pooled, std::string_view unit,
                  std::vector<std::string>& warnings) {
  const std::string key = pooled.like.key();
  if (pooled.units.size() < 2) {
    warnings.push_back(fmt::format("{} has no mean, since fewer than two {}s have it", key, unit));
  } else if (!pooled.mean) {
    warnings.push_back(
        fmt::format("{} has no mean, since the {}s show no common direction", key, unit));
  } else if (pooled.mean->resultant.value_or(1) < kLeastResultant) {
    warnings.push_back(fmt::format(
        "{} is spread widely, with a resultant of {:.2f}. If the {}s are of several classes, "
        "label them and group by that",
        key, *pooled.mean->resultant, unit));
  } else if (const auto gap = gap_in(pooled)) {
    warnings.push_back(fmt::format(
        "{} falls into classes, with no {} between {:.4g} and {:.4g}. The mean describes none of "
        "them: label them, and group by that",
        key, unit, gap->first, gap->second));
  } else if (const auto& weighed = pooled.mean->weighed;
             weighed && pooled.mean->se < weighed->se / 2) {
    warnings.push_back(fmt::format(
        "{} differs less between the cells than their own errors allow, as it can by chance. Its "
        "standard error is at least {:.2g}, and not {:.2g}: quote that, or the interval",
        key, weighed->se, pooled.mean->se));
  }
}

}  // namespace photorig
