#include "host/import/table_channels.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>

#include "host/numerics/moments.h"

namespace photorig {
namespace {

// Each word stands between spaces.
constexpr std::string_view kSweepWords =
    " sweep sweeps swp trial trials trace traces repeat repeats rep repetition replicate episode "
    "epoch"
    " section run record rec ";
constexpr std::string_view kCountingWords =
    " one two three four five six seven eight nine ten first second third fourth fifth sixth last"
    " ii iii iv vi vii viii ix no nr st nd rd th ";
constexpr std::string_view kChannelWords = " ch chan channel kanal in ai ad adc input electrode ";
constexpr std::string_view kSideWords = " od os re le left right l r eye ";
constexpr std::string_view kResponseWords = " response resp erg vm ";
constexpr std::string_view kMonitorWords =
    " photodiode diode pd photocell photometer sensor monitor trigger trig ttl sync marker shutter"
    " gate command cmd temp temperature ";
// Sweeps are named after their stimulus too, as in "flash1" or "light".
constexpr std::string_view kStimulusWords =
    " stim stimulus light led flash laser lamp pulse level intensity ";
constexpr std::string_view kMeanWords =
    " mean means avg ave average averaged median mittelwert moyenne ";
constexpr std::string_view kSpreadWords =
    " sd std stdev stddev stdv sem se stderr sterr var variance err error deviation stabw ";
constexpr std::string_view kTallyWords = " min max minimum maximum sum total lower upper ci ";

// With more columns than this, an L or an R is just a letter.
constexpr std::size_t kLettersBeforeL = 11;

bool is_among(std::string_view word, std::string_view words) {
  return words.find(" " + std::string(word) + " ") != std::string_view::npos;
}

bool mentions(const std::vector<std::string>& names, std::string_view words) {
  return std::ranges::any_of(names, [&](const std::string& name) { return is_among(name, words); });
}

bool mentions(const TableSweep& sweep, std::string_view words) {
  return mentions(sweep.heading.words, words);
}

// "V" for any voltage.
std::string kind_of(const TableSweep& sweep) {
  if (conversion_factor(sweep.unit, "V")) return "V";
  return conversion_factor(sweep.unit, "A") ? "A" : lower_case(sweep.unit);
}

// As a trigger or a flash's monitor has, with at most an edge's samples between them.
bool has_two_levels(const std::vector<double>& values) {
  constexpr std::size_t kFewestSamples = 6;
  if (values.size() < kFewestSamples) return false;
  const auto [least, most] = std::ranges::minmax(values);
  const double low = least + (most - least) / 20;
  const double high = most - (most - least) / 20;
  const auto below = std::ranges::count_if(values, [&](double value) { return value < low; });
  const auto above = std::ranges::count_if(values, [&](double value) { return value > high; });
  const auto between = std::ssize(values) - below - above;
  // Among many samples, two that stand out are a spike.
  const auto fewer = std::min(below, above);
  return fewer > (values.size() < 20 ? 1 : 2) && 10 * between <= fewer;
}

// Whether they differ by less than either varies.
bool are_alike(const TableSweep& first, const TableSweep& second) {
  Moments of_first;
  Moments of_second;
  double squares = 0;
  for (std::size_t i = 0; i < std::min(first.values.size(), second.values.size()); ++i) {
    of_first.add(first.values[i]);
    of_second.add(second.values[i]);
    squares += std::pow(first.values[i] - second.values[i], 2);
  }
  return first.unit == second.unit && squares <= std::min(of_first.squares, of_second.squares);
}

// The name without what counts the sweeps. A channel's number stays.
std::vector<std::string> stem_of(const TableSweep& sweep, bool letters_count) {
  std::vector<std::string> stem;
  bool after_channel = false;
  const std::vector<std::string>& words = sweep.heading.words;
  const auto is_numeral = [&](std::size_t i) {
    return i < words.size() && words[i][0] >= '0' && words[i][0] <= '9';
  };
  for (std::size_t i = 0; i < words.size(); ++i) {
    const std::string& word = words[i];
    // The V of "V1" is a name.
    const bool is_letter =
        word.size() == 1 && !is_numeral(i + 1) && (letters_count || !is_among(word, kSideWords));
    if (after_channel || !(is_numeral(i) || is_letter || is_among(word, kCountingWords)))
      stem.push_back(word);
    after_channel = is_among(word, kChannelWords);
  }
  return stem;
}

struct ColumnGroup {
  std::vector<std::string> stem;
  std::string kind;
  std::vector<TableSweep> sweeps;

  const TableSweep& first() const { return sweeps.front(); }

  // The higher, the surer it is that this records the stimulus.
  int stimulus_rank(bool response_is_named) const {
    if (mentions(stem, kResponseWords)) return 0;
    if (mentions(stem, kMonitorWords)) return 2;
    const bool is_sure =
        response_is_named || mentions(stem, " stim stimulus ") || has_two_levels(first().values);
    return mentions(stem, kStimulusWords) && is_sure ? 1 : 0;
  }

  std::string name() const {
    const bool is_one_column = std::ranges::all_of(
        sweeps, [&](const TableSweep& each) { return each.title == first().title; });
    const std::string name = is_one_column ? first().title
                             : stem.empty()
                                 ? fmt::format("{} to {}", first().title, sweeps.back().title)
                                 : fmt::format("{}", fmt::join(stem, " "));
    return first().condition.empty() ? name : fmt::format("{} {}", name, first().condition);
  }

  void absorb(ColumnGroup& other) {
    std::ranges::move(other.sweeps, std::back_inserter(sweeps));
    other.sweeps.clear();
  }
};

std::vector<ColumnGroup> groups_of(std::vector<TableSweep> sweeps) {
  std::vector<ColumnGroup> groups;
  std::map<std::tuple<std::string, std::vector<std::string>, std::string, bool>, std::size_t>
      places;
  std::map<std::vector<std::string>, std::string> kinds;
  const auto any_mentions = [&](std::string_view words) {
    return std::ranges::any_of(sweeps,
                               [&](const TableSweep& sweep) { return mentions(sweep, words); });
  };
  const bool letters_count =
      sweeps.size() > kLettersBeforeL || !any_mentions(" l ") || !any_mentions(" r ");
  const bool any_varies = std::ranges::any_of(sweeps, [](const TableSweep& sweep) {
    const auto [least, most] = std::ranges::minmax(sweep.values);
    return least < most && !has_two_levels(sweep.values);
  });
  for (TableSweep& sweep : sweeps) {
    std::vector<std::string> stem = stem_of(sweep, letters_count);
    std::string kind = kind_of(sweep);
    // A sweep that lacks the unit of those before it is no other channel.
    const std::string& usual = kinds.emplace(stem, kind).first->second;
    if (sweep.is_repeat && (kind.empty() || usual.empty())) kind = usual;
    const bool is_odd = any_varies && !sweep.is_repeat && has_two_levels(sweep.values);
    const auto [place, is_new] =
        places.emplace(std::tuple(sweep.condition, stem, kind, is_odd), groups.size());
    if (is_new) groups.push_back({std::move(stem), std::move(kind)});
    groups[place->second].sweeps.push_back(std::move(sweep));
  }
  return groups;
}

std::string channel_choices(std::span<const ColumnGroup> groups, std::size_t first_number) {
  std::vector<std::string> choices;
  choices.reserve(groups.size());
  for (const ColumnGroup& group : groups) {
    choices.push_back(fmt::format("{} ({})", first_number + choices.size(), group.name()));
  }
  return short_list(choices);
}

// Single columns with names of their own, as "before" and "after".
bool pass_for_sweeps(const ColumnGroup& lead, const ColumnGroup& rival) {
  const auto is_free = [](const ColumnGroup& group) {
    return group.sweeps.size() == 1 && group.first().condition.empty() &&
           !mentions(group.stem, kChannelWords) && !mentions(group.stem, kSideWords) &&
           !mentions(group.stem, kMeanWords);
  };
  return is_free(lead) && is_free(rival) &&
         ((lead.first().is_repeat && rival.first().is_repeat) ||
          are_alike(lead.first(), rival.first()));
}

// A mean without a header cannot be told from a sweep that happens to lie in the middle.
void warn_of_unnamed_mean(LabelledTable& read, const std::vector<TableSweep>& sweeps) {
  const std::vector<double>& last = sweeps.back().values;
  if (sweeps.size() < 3 || sweeps.back().is_repeat || last.size() < 3) return;
  const auto [least, most] = std::ranges::minmax(last);
  for (std::size_t i = 0; i < last.size(); ++i) {
    Moments all;
    for (const TableSweep& sweep : sweeps) {
      if (i < sweep.values.size()) all.add(sweep.values[i]);
    }
    if (!(std::abs(all.mean - last[i]) < 1e-4 * (most - least))) return;
  }
  read.warn(
      fmt::format("{} is the mean of the others, yet counts as a sweep. --skip {} leaves it out",
                  sweeps.back().title, sweeps.size()));
}

}  // namespace

TableSweep::TableSweep(const NumberTable& table, std::size_t place, std::vector<double> samples)
    : column(place),
      title(column_title(table, column)),
      heading(table.columns[column].header, Sought::kResponse),
      unit(unit_in_name(table.columns[column].header)),
      is_repeat(mentions(heading.words, kSweepWords)),
      values(std::move(samples)) {}

void TableSweep::adopt_unit(const std::string& other) {
  if (unit.empty() && heading.words != std::vector<std::string>{"n"}) unit = other;
}

bool is_word_for_sweep(std::string_view word) { return is_among(word, kSweepWords); }

bool names_spread(const NumberColumn& column) {
  const Heading heading(column.header, Sought::kResponse);
  return !heading.has_number() && mentions(heading.words, kSpreadWords);
}

void leave_out_summaries(LabelledTable& read, std::vector<TableSweep>& sweeps) {
  const auto is_mean = [](const TableSweep& sweep) { return mentions(sweep, kMeanWords); };
  const bool has_mean = std::ranges::any_of(sweeps, is_mean);
  const auto is_spread = [&](const TableSweep& sweep) {
    const std::vector<std::string>& words = sweep.heading.words;
    // MATLAB calls its columns Var1 and Var2, and "10 min" is a time after a drug.
    const bool is_called_so = mentions(sweep, kSpreadWords) ||
                              is_among(fmt::format("{}", fmt::join(words, "")), kSpreadWords);
    if (is_called_so && (has_mean || !sweep.heading.has_number())) {
      return is_mean(sweep) || std::ranges::min(sweep.values) >= 0;
    }
    if (mentions(sweep, kTallyWords)) return !sweep.heading.has_number() || mentions(sweep, " ci ");
    const bool is_called_count = !sweep.heading.has_number() && sweep.unit.empty() &&
                                 !words.empty() && is_among(words[0], " n count ");
    return is_called_count && (has_mean || sweeps.size() > 2) &&
           std::ranges::all_of(
               sweep.values, [](double value) { return value >= 1 && value == std::floor(value); });
  };
  std::map<std::string, int> singles;  // of each kind. One that is called a sweep counts for two
  for (const TableSweep& sweep : sweeps) {
    if (is_mean(sweep) || is_spread(sweep) || mentions(sweep, kMonitorWords)) continue;
    const std::string kind = kind_of(sweep);
    singles[kind] += sweep.is_repeat ? 2 : 1;
    if (!kind.empty()) singles[""] += sweep.is_repeat ? 2 : 1;
  }
  std::vector<TableSweep> kept;
  std::vector<std::string> titles;
  std::vector<bool> is_summary;
  is_summary.reserve(sweeps.size());
  for (const TableSweep& sweep : sweeps) {
    is_summary.push_back(is_spread(sweep) || (is_mean(sweep) && singles[kind_of(sweep)] > 1));
  }
  if (std::ranges::count(is_summary, false) == 0) return;
  for (std::size_t i = 0; i < sweeps.size(); ++i) {
    if (!is_summary[i]) {
      kept.push_back(std::move(sweeps[i]));
    } else if (titles.size() > kMaxLabelledColumns ||
               std::ranges::count(titles, sweeps[i].title) == 0) {
      titles.push_back(sweeps[i].title);
    }
  }
  sweeps = std::move(kept);
  if (titles.empty()) return;
  read.warn(fmt::format("left out as a summary of sweeps: {}. --columns takes any column",
                        short_list(titles)));
}

std::vector<TableChannel> sort_into_channels(LabelledTable& read, std::vector<TableSweep> sweeps,
                                             const ReadingOptions& options) {
  std::vector<ColumnGroup> groups = groups_of(std::move(sweeps));
  std::vector<std::tuple<int, bool, bool>> ranks;
  ranks.reserve(groups.size());
  const bool response_is_named = std::ranges::any_of(
      groups, [](const ColumnGroup& group) { return mentions(group.stem, kResponseWords); });
  for (const ColumnGroup& group : groups) {
    ranks.emplace_back(group.stimulus_rank(response_is_named),
                       group.kind != "V" && group.kind != "A", !group.first().is_repeat);
  }
  const auto best = std::ranges::min_element(ranks) - ranks.begin();
  std::rotate(groups.begin(), groups.begin() + best, groups.begin() + best + 1);
  std::rotate(ranks.begin(), ranks.begin() + best, ranks.begin() + best + 1);

  // Those with as good a claim to be the response.
  std::vector<std::size_t> rivals;
  for (std::size_t i = 1; i < groups.size(); ++i) {
    const bool is_told =
        options.columns == TableColumns::kSweeps && std::get<0>(ranks[i]) == std::get<0>(ranks[0]);
    if ((ranks[i] == ranks[0] || is_told) && groups[i].kind == groups[0].kind) rivals.push_back(i);
  }
  // With nothing else to average, the user means even what is named like a stimulus.
  if (options.columns == TableColumns::kSweeps && rivals.empty() && groups[0].sweeps.size() == 1) {
    for (std::size_t i = 1; i < groups.size(); ++i) {
      if (groups[i].kind == groups[0].kind) rivals.push_back(i);
    }
  }
  const bool are_sweeps = std::ranges::all_of(
      rivals, [&](std::size_t i) { return pass_for_sweeps(groups[0], groups[i]); });
  if (options.columns == TableColumns::kSweeps || are_sweeps) {
    if (!rivals.empty() && options.columns != TableColumns::kSweeps) {
      read.warn(fmt::format(
          "{} and {} are taken as sweeps. If they are not, give --table-columns channels",
          groups[0].name(), groups[rivals[0]].name()));
    }
    for (const std::size_t i : rivals) groups[0].absorb(groups[i]);
    std::erase_if(groups, [](const ColumnGroup& group) { return group.sweeps.empty(); });
  } else if (!options.names_channel) {
    read.refuse(fmt::format(
        "{} and {} may be different channels or conditions. Choose one with --channel: {}. To "
        "average them together, give --table-columns sweeps",
        groups[0].name(), groups[rivals[0]].name(), channel_choices(groups, 0)));
  }
  if (groups.size() > 1 && !options.names_channel) {
    read.warn(fmt::format("{} is taken as the response. --channel chooses another: {}",
                          groups[0].name(), channel_choices(std::span(groups).subspan(1), 1)));
  }
  warn_of_unnamed_mean(read, groups[0].sweeps);
  std::vector<TableChannel> channels;
  channels.reserve(groups.size());
  for (ColumnGroup& group : groups) {
    std::string name = groups.size() > 1 ? group.name() : "";
    channels.push_back({std::move(name), std::move(group.sweeps)});
  }
  return channels;
}

}  // namespace photorig
