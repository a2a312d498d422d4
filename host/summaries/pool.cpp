#include "host/summaries/pool.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "host/methods/presentation.h"
#include "host/summaries/headlines.h"
#include "host/summaries/pool_checks.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

// The values of each unit of replication, in the order in which these first come.
class Units {
 public:
  void add(const PoolOrder& order, const PooledCell& cell, CellValue value) {
    const std::string name = order.of_animals ? animal_of(cell) : std::to_string(units_.size());
    const auto known = std::ranges::find(units_, name, &Unit::first);
    (known != units_.end() ? *known : units_.emplace_back(name, std::vector<CellValue>()))
        .second.push_back(value);
  }

  std::vector<CellValue> means(const PoolOrder& order, Averaging averaging) const {
    std::vector<CellValue> values;
    values.reserve(units_.size());
    for (const Unit& unit : units_) {
      values.push_back(order.of_animals ? CellValue{centre_of(unit.second, averaging)}
                                        : unit.second.front());
    }
    return values;
  }

  static std::string animal_of(const PooledCell& cell) {
    return fmt::format("{}\n{}", cell.trait("species"), cell.trait("subject_id"));
  }

 private:
  using Unit = std::pair<std::string, std::vector<CellValue>>;

  std::vector<Unit> units_;
};

bool is_in(const std::vector<std::string>& keys, const std::string& key) {
  return std::ranges::count(keys, key) > 0;
}

// The headlines, and then all that has an error. The rest only describes a fit.
std::vector<PooledEstimate> wanted_of(const FitPresentation& shown, const Pool& pool,
                                      const PoolGroup& group) {
  std::vector<PooledEstimate> wanted;
  std::set<std::string> seen;
  for (const std::size_t place : group.cells) {
    const FitResult& fit = *pool.cells[place].fit.result;
    for (const Estimate& given : fit.estimates) {
      const Estimate each = display::bounded_by(given).value_or(given);
      const std::string key = each.key();
      const bool is_headline = is_in(shown.headlines, key);
      if ((!each.se && !is_headline) || !seen.insert(key).second) continue;
      const Averaging averaging = is_in(shown.ratios, key) ? Averaging::kRatio
                                  : is_in(shown.axes, key) ? Averaging::kAxis
                                                           : Averaging::kPlain;
      wanted.push_back({each, display::quantity_in(fit, each), averaging, is_headline});
    }
  }
  std::ranges::stable_sort(wanted, {}, [&](const PooledEstimate& each) {
    return std::ranges::find(shown.headlines, each.like.key()) - shown.headlines.begin();
  });
  return wanted;
}

void pool_estimate(const Pool& pool, PoolGroup& group, PooledEstimate& pooled) {
  const std::string key = pooled.like.key();
  Units units;
  std::vector<std::string> without;
  std::vector<std::string> bounded;
  for (const std::size_t place : group.cells) {
    const PooledCell& cell = pool.cells[place];
    const FitResult& fit = *cell.fit.result;
    const auto own =
        std::ranges::find(fit.estimates, key, [](const Estimate& each) { return each.key(); });
    const auto bounds_it = [&](const Estimate& each) {
      return display::bounded_by(each).value_or(Estimate()).key() == key;
    };
    if (std::ranges::any_of(fit.estimates, bounds_it)) {
      bounded.push_back(cell.name());
    } else if (own == fit.estimates.end() || !std::isfinite(own->value) ||
               (pooled.averaging == Averaging::kRatio && own->value <= 0)) {
      without.push_back(cell.name());
    } else {
      units.add(pool.order, cell, {own->value, own->se});
    }
  }
  pooled.units = units.means(pool.order, pooled.averaging);
  pooled.mean = mean_between(pooled.units, pooled.averaging);
  if (!bounded.empty()) {
    group.warnings.push_back(
        fmt::format("{} is only a bound in {}. A mean of the other cells is biased", key,
                    fmt::join(bounded, "; ")));
  }
  if (!pooled.is_headline) return;
  if (!without.empty())
    group.warnings.push_back(fmt::format("there is no {} for {}", key, fmt::join(without, "; ")));
  check_spread(pooled, pool.unit(), group.warnings);
}

const FitTable* table_named(const FitResult& fit, std::string_view name) {
  const auto found = std::ranges::find(fit.tables, name, &FitTable::name);
  return found != fit.tables.end() && !found->rows.empty() ? &*found : nullptr;
}

// A fit's table "curve" has its model in log units, with the peak at 0. Adding the residuals gives
// the data on that scale. Where a cell has only bounds, its value is NaN.
std::map<double, double> normalised_data(const FitResult& fit, std::string& key) {
  const FitTable* curve = table_named(fit, "curve");
  const FitTable* residuals = table_named(fit, "residuals");
  if (curve == nullptr || residuals == nullptr || curve->rows.size() < 2 ||
      curve->columns.size() != 2 || curve->columns[1] != "fitted_log")
    return {};
  const auto column = [&](const std::string& name) {
    return static_cast<std::size_t>(std::ranges::find(residuals->columns, name) -
                                    residuals->columns.begin());
  };
  const std::size_t x = column(curve->columns[0]);
  const std::size_t miss = column("residual");
  if (std::max(x, miss) == residuals->columns.size()) return {};
  key = curve->columns[0];
  std::map<double, std::vector<CellValue>> readings;
  for (const std::vector<double>& row : residuals->rows) {
    const auto above = std::ranges::lower_bound(curve->rows.begin() + 1, curve->rows.end() - 1,
                                                row[x], {}, [](const auto& at) { return at[0]; });
    const std::vector<double>& below = above[-1];
    const double share = (row[x] - below[0]) / ((*above)[0] - below[0]);
    std::vector<CellValue>& there = readings[row[x]];
    if (std::isfinite(row[miss]))
      there.push_back({std::lerp(below[1], (*above)[1], share) + row[miss]});
  }
  std::map<double, double> data;
  for (const auto& [at, values] : readings)
    data[at] = values.empty() ? NAN : centre_of(values, Averaging::kPlain);
  return data;
}

void pool_curves(Pool& pool, PoolGroup& group) {
  std::map<double, Units> points;
  for (const std::size_t place : group.cells) {
    const PooledCell& cell = pool.cells[place];
    for (const auto& [at, value] : normalised_data(*cell.fit.result, pool.curve_key))
      points[at].add(pool.order, cell, {value});
  }
  for (const auto& [at, units] : points) {
    const std::vector<CellValue> values = units.means(pool.order, Averaging::kPlain);
    const std::optional<CellMean> mean = mean_between(values, Averaging::kPlain);
    // Without the cells that gave only a bound, the mean would be that of the most sensitive.
    if (mean && std::isfinite(mean->mean)) group.curve.push_back({at, values.size(), *mean});
  }
}

void count_units(const Pool& pool, PoolGroup& group) {
  std::set<std::string> animals;
  bool are_known = true;
  for (const std::size_t place : group.cells) {
    const PooledCell& cell = pool.cells[place];
    animals.insert(Units::animal_of(cell));
    if (!cell.trait("subject_id").empty()) continue;
    are_known = false;
    if (!pool.order.of_animals) continue;
    throw InputError(fmt::format(
        "{} does not name its animal. Give it `photorig describe --subject-id`", cell.session));
  }
  if (are_known) group.animals = animals.size();
  group.n = pool.order.of_animals ? animals.size() : group.cells.size();
}

void check_traits(const Pool& pool) {
  std::set<std::string> known;
  for (const PooledCell& cell : pool.cells) {
    for (const auto& trait : cell.traits) known.insert(trait.first);
  }
  for (const std::string& key : pool.order.by) {
    if (!known.contains(key)) {
      throw InputError(fmt::format("the cells cannot be grouped by \"{}\". They have {}", key,
                                   fmt::join(known, ", ")));
    }
    const auto has_it = [&](const PooledCell& cell) { return !cell.trait(key).empty(); };
    if (std::ranges::any_of(pool.cells, has_it)) continue;
    throw InputError(fmt::format(
        "none of the cells has a {}. Give it with {}", key,
        key == "label" ? "LABEL=SESSION, or --labels" : "`photorig describe`, or --labels"));
  }
}

[[noreturn]] void refuse_as_too_few(const Pool& pool) {
  std::string text =
      fmt::format("an error between {0}s needs at least two {0}s with a {1} fit{2}", pool.unit(),
                  pool.kind, pool.order.by.empty() ? "" : " in one group");
  for (const PooledCell& cell : pool.cells)
    text += fmt::format("\n  {}: {}", cell.name(), cell.fit.result ? "fitted" : cell.fit.error);
  throw InputError(text);
}

}  // namespace

std::string Pool::group_of(const PooledCell& cell) const {
  std::vector<std::string> words;
  words.reserve(order.by.size());
  for (const std::string& key : order.by)
    words.push_back(cell.trait(key).empty() ? "no " + key : cell.trait(key));
  return fmt::format("{}", fmt::join(words, ", "));
}

Pool pool_cells(const FitKind& kind, std::vector<PooledCell> cells, PoolOrder order) {
  Pool pool{kind.name, std::move(order), std::move(cells)};
  check_traits(pool);
  for (std::size_t place = 0; place < pool.cells.size(); ++place) {
    if (!pool.cells[place].fit.result) continue;
    const std::string name = pool.group_of(pool.cells[place]);
    const auto known = std::ranges::find(pool.groups, name, &PoolGroup::name);
    (known != pool.groups.end() ? *known : pool.groups.emplace_back(PoolGroup{name}))
        .cells.push_back(place);
  }
  const FitPresentation shown = presentation_of(kind);
  for (PoolGroup& group : pool.groups) {
    count_units(pool, group);
    check_alike(pool, group, group.warnings);
    group.estimates = wanted_of(shown, pool, group);
    for (PooledEstimate& each : group.estimates) pool_estimate(pool, group, each);
    if (group.n < 2) {
      group.warnings = {fmt::format("one {0} gives no error between {0}s", pool.unit())};
    }
    pool_curves(pool, group);
  }
  if (std::ranges::none_of(pool.groups, [](const PoolGroup& group) { return group.n > 1; }))
    refuse_as_too_few(pool);
  return pool;
}

}  // namespace photorig
