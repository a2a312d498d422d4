#include "host/gui/figure_order.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <QFile>
#include <QFileInfo>

#include "host/client/packed_figure.h"
#include "host/formats/csv.h"
#include "host/gui/figure_file.h"
#include "host/gui/figures.h"
#include "host/gui/widgets.h"
#include "host/methods/chosen_fits.h"
#include "protocols/errors.h"

namespace photorig::gui {
namespace {

using display::PaperOptions;

constexpr std::int64_t kRecordingColumns = 3000;

struct Listed {
  int experiment = 0;  // none for the session's own
  Figure figure;
  std::vector<std::string> warnings;

  std::string name() const { return name_of_figure(figure.title).toStdString(); }
};

std::string text_of(const PaperOptions& options, const char* name) {
  const auto found = options.find(name);
  return found != options.end() ? found->second.front() : "";
}

// 0 if it is not given.
int count_of(const PaperOptions& options, const char* name) {
  if (!options.contains(name)) return 0;
  const int count = qs(text_of(options, name)).toInt();
  if (count < 1) throw InputError(fmt::format("{} must be a whole number from 1", name));
  return count;
}

class SessionFigures {
 public:
  SessionFigures(const PaperOptions& options, std::optional<Span> time_s)
      : path_(text_of(options, "SESSION")),
        session_(path_),
        wanted_(text_of(options, "FIGURE")),
        experiment_(count_of(options, "--experiment")),
        sweep_(count_of(options, "--sweep")),
        time_s_(time_s) {
    if (options.contains("--input")) choose_input(text_of(options, "--input"));
    if (sweep_ == 0) return;
    const int own = session_.sweep(sweep_).experiment;
    if (experiment_ != 0 && experiment_ != own)
      throw InputError(fmt::format("sweep {} is of experiment {}", sweep_, own));
    experiment_ = own;
  }

  // With a figure's name, it leaves out the fits that cannot give that one.
  std::vector<Listed> all() {
    std::vector<Listed> listed;
    if (experiment_ != 0) {
      add_experiment(experiment_, listed);
      return listed;
    }
    add_own(listed);
    if (std::ranges::count(listed, wanted_, &Listed::name) > 0) return listed;
    for (const ExperimentSummary& each : session_.summary().experiments)
      add_experiment(each.number, listed);
    return listed;
  }

  Listed wanted() {
    std::vector<Listed> listed = all();
    std::vector<int> owners;
    std::vector<std::string> names;
    for (const Listed& each : listed) {
      if (std::ranges::count(names, each.name()) == 0) names.push_back(each.name());
      if (each.name() == wanted_) owners.push_back(each.experiment);
    }
    if (owners.empty() && !failed_fit_.empty()) throw InputError(failed_fit_);
    if (owners.empty()) {
      throw InputError(
          fmt::format("{} has no figure {}{}{}",
                      experiment_ != 0 ? fmt::format("experiment {}", experiment_) : "the session",
                      wanted_, names.empty() ? "" : ". It has ", fmt::join(names, ", ")));
    }
    if (owners.front() != owners.back()) {
      throw InputError(fmt::format("experiments {} have a figure {}. Choose one with --experiment",
                                   fmt::join(owners, ", "), wanted_));
    }
    return std::move(*std::ranges::find(listed, wanted_, &Listed::name));
  }

  const std::vector<std::string>& warnings() const { return session_.summary().warnings; }

 private:
  void choose_input(const std::string& name) {
    AnalysedSession(path_).use_input(name);  // which refuses one that the rig had not
    const auto channels = session_.apparatus(session_.stream_at(0).rate_hz).channels;
    channel_ = static_cast<std::size_t>(std::ranges::find(channels, name, &ChannelScale::name) -
                                        channels.begin());
  }

  void add_own(std::vector<Listed>& listed) {
    const SessionContents contents = read_contents(session_);
    if (contents.summary.samples > 0) {
      const Span all_s{0, contents.length_s};
      Span read_s = time_s_.value_or(all_s);
      if (read_s.from >= all_s.to || read_s.to <= 0) read_s = all_s;
      if (wanted_ != "recording") read_s = {0, 0};
      listed.push_back(
          {0, recording_figure(contents,
                               read_recording(session_, read_s, kRecordingColumns, channel_))});
    }
    if (!contents.sources.calibration) return;
    for (Figure& figure : calibration_figures(parse_rig(contents.sources)))
      listed.push_back({0, std::move(figure)});
  }

  bool is_wanted_of(const std::string& kind) const {
    return qs(wanted_).startsWith(name_of_figure(FitOutcome{kind}.title()));
  }

  std::vector<FitOutcome> fits_for(const Results& results) {
    std::vector<std::string> kinds = results.usual_fits;
    for (const std::string& kind : fits_suiting(results.experiment.protocol)) {
      if (is_wanted_of(kind) && std::ranges::count(kinds, kind) == 0) kinds.push_back(kind);
    }
    const std::string input = results.input == 0 ? "" : results.measured.input.name;
    std::vector<FitOutcome> fits;
    for (const FitChoice& choice :
         chosen_fits(results.experiment.number, input, kinds, kept_fits(session_.events()))) {
      const bool is_wanted = is_wanted_of(choice.kind);
      if (!wanted_.empty() && !is_wanted && choice.kind != results.presentation.running_fit)
        continue;
      const FitOutcome& fit = fits.emplace_back(fit_as_chosen(choice, path_));
      if (!fit.error.empty() && is_wanted) failed_fit_ = fit.text();
    }
    return fits;
  }

  void add_experiment(int number, std::vector<Listed>& listed) {
    // The monitor is not among the inputs.
    const std::size_t input = channel_ - (channel_ > kMonitorChannel ? 1 : 0);
    const Results results =
        ResultsReader().read(session_, {.experiment = number, .sweep = sweep_, .input = input});
    if (results.sweeps.empty()) return;
    const std::vector<FitOutcome> fits = fits_for(results);
    std::vector<std::string> warnings = results.warnings;
    std::vector<Figure> figures = result_figures(results, fits);
    for (const FitOutcome& fit : fits) {
      std::ranges::move(fit_figures(fit, results), std::back_inserter(figures));
      for (const std::string& warning : fit.result.warnings) {
        if (std::ranges::count(warnings, warning) == 0) warnings.push_back(warning);
      }
    }
    std::ranges::move(sweep_figures(results), std::back_inserter(figures));
    for (Figure& figure : figures) listed.push_back({number, std::move(figure), warnings});
  }

  std::string path_;
  AnalysedSession session_;
  std::string wanted_;
  int experiment_;
  std::int64_t sweep_;
  std::optional<Span> time_s_;  // of the recording
  std::size_t channel_ = kResponseChannel;
  std::string failed_fit_;
};

void print_warnings(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings) fmt::print(stderr, "{}\n", warning);
}

void list_figures(const PaperOptions& options) {
  SessionFigures figures(options, std::nullopt);
  std::string text = csv_header({"", {"experiment", "cell", "figure", "title"}});
  for (const Listed& each : figures.all()) {
    const std::string name = each.name();
    const std::array<TableCell, 4> cells = {
        each.experiment != 0 ? TableCell(each.experiment) : TableCell(), each.figure.cell, name,
        each.figure.title};
    append_csv_row(text, cells);
  }
  print_warnings(figures.warnings());
  fmt::print("{}", text);
}

Listed figure_to_save(const PaperOptions& options, const display::Paper& paper) {
  if (options.contains("PACKED")) {
    QFile file(qs(text_of(options, "PACKED")));
    if (!file.open(QIODevice::ReadOnly))
      throw std::runtime_error("cannot read the figure: " + file.errorString().toStdString());
    return {0, display::unpacked_figure(file.readAll().toStdString())};
  }
  std::optional<Span> time_s = paper.x.span;
  if (const std::optional<Span>& baseline = paper.view.baseline; time_s && baseline)
    time_s = Span{std::min(time_s->from, baseline->from), std::max(time_s->to, baseline->to)};
  SessionFigures figures(options, time_s);
  Listed wanted = figures.wanted();
  std::ranges::copy(figures.warnings(), std::back_inserter(wanted.warnings));
  return wanted;
}

void save_figure(const PaperOptions& options) {
  const display::Paper paper = display::paper_from(options);
  const QString out = qs(text_of(options, "--out"));
  const QStringList files = files_of_figure(out, paper);
  for (const QString& file : files) {
    if (!options.contains("--force") && QFileInfo::exists(file))
      throw InputError(file.toStdString() + ": the file exists. Add --force to overwrite it");
  }
  Listed wanted = figure_to_save(options, paper);
  write_figure(out, viewed_on(paper, std::move(wanted.figure)), paper);
  print_warnings(wanted.warnings);
  fmt::print("Figure written to {}\n", files.join(" and ").toStdString());
}

}  // namespace

int carry_out_figure_order(const QStringList& arguments) {
  PaperOptions options;
  for (const QString& each : arguments)
    options[each.section('=', 0, 0).toStdString()].push_back(each.section('=', 1).toStdString());
  if (options.contains("--out")) {
    save_figure(options);
  } else {
    list_figures(options);
  }
  fmt::print("drawn\n");
  return kExitDone;
}

}  // namespace photorig::gui
