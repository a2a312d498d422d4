#include "host/gui/scope.h"

#include <fmt/format.h>

#include <QComboBox>
#include <QMenu>
#include <QTimer>
#include <algorithm>
#include <cmath>

#include "host/gui/filter_button.h"
#include "host/gui/plot.h"
#include "host/gui/rig_status.h"
#include "host/gui/tone_button.h"
#include "host/gui/wording.h"

namespace photorig::gui {
namespace {

constexpr int kFrameMs = 30;
// The first samples of a new connection may come this long before the event that tells of it.
constexpr double kLeadOfSamplesS = 0.25;
// Longer than blocks of the trace are apart.
constexpr qint64 kSilenceMs = 500;
// About one period of the mains, which would make the tone warble.
constexpr double kToneMeanS = 0.02;

// Noise alone does not fill the screen.
double least_span(const std::string& unit) { return unit == "V" || unit == "nA" ? 0.2 : 4; }

std::string label_of(const std::string& name, const std::string& unit) {
  return Quantity{name, unit == "uV" ? "µV" : unit}.label();
}

// Keeps the present span while it holds the trace and is not far too wide, so that it seldom jumps.
Span steady_span(std::optional<Span> present, const std::vector<double>& values, double least) {
  double lowest = HUGE_VAL;
  double highest = -HUGE_VAL;
  for (const double value : values) {
    lowest = value < lowest ? value : lowest;
    highest = value > highest ? value : highest;
  }
  if (lowest > highest) return present.value_or(Span{0, least});
  const double size = std::max(1.3 * (highest - lowest), least);
  if (present && lowest >= present->from && highest <= present->to &&
      present->size() < 2.5 * size) {
    return *present;
  }
  return {(lowest + highest - size) / 2, (lowest + highest + size) / 2};
}

// As on a storage oscilloscope, the last cycle stands until the new one overwrites it.
void go_on_with(Series& growing, const Series& before, Span across) {
  const double reached = growing.x.empty() ? across.from : growing.x.back();
  growing.add(reached, NAN);
  for (std::size_t i = 0; i < before.x.size(); ++i) {
    if (before.x[i] > reached + 0.03 * across.size()) growing.add(before.x[i], before.y[i]);
  }
}

}  // namespace

Scope::Scope() : plot_(new Plot("scope")), cell_(label({})), length_(new QComboBox) {
  cell_->setObjectName("scope cell");
  cell_->setMinimumWidth(1);
  length_->setObjectName("scope length");
  for (const double length_s : {0.2, 1.0, 3.0, 10.0, ScopeMemory::kLengthS}) {
    length_->addItem(qs(fmt::format("{:g} s", length_s)), length_s);
  }
  length_->setCurrentIndex(std::max(length_->findData(remembered("scope_s", 10).toDouble()), 0));
  connect(length_, &QComboBox::currentIndexChanged, this, [this] {
    remember("scope_s", length_->currentData());
    plot_->set_figure({});  // forgets the zoom
    draw();
  });
  hold_ = button(
      "Hold", "hold",
      [this] {
        held_ = hold_->isChecked() ? std::optional(memory_) : std::nullopt;
        draw();
      },
      "Hold the picture. The recording goes on", "F7");
  hold_->setCheckable(true);
  choose_ = button("Inputs", "scope inputs", nullptr, "Choose those that are shown");
  choose_->setMenu(new QMenu(choose_));
  choose_->hide();
  connect(choose_->menu(), &QMenu::triggered, this, [this](QAction* each) { on_choice(each); });
  trigger_ = button("Trigger", "trigger", [this] { draw(); }, "Show the hunt cycle by cycle");
  trigger_->setCheckable(true);
  trigger_->setChecked(true);
  trigger_->hide();
  tone_ = new ToneButton([this](const QString& text) { on_warning(text); });
  filter_note_ = label("FILTERED");
  filter_note_->setObjectName("scope filters");
  filter_note_->setProperty("tone", "warning");
  set_tip(filter_note_, "Only the display is. The plot names the filters");
  filter_note_->hide();
  QPushButton* filter =
      filter_button([this](const DisplayFilters& chosen) { set_filters(chosen); });
  card({row({label("OSCILLOSCOPE", "heading"),
             {cell_, 1},
             filter_note_,
             choose_,
             filter,
             tone_,
             trigger_,
             length_,
             hold_}),
        {plot_, 1}},
       this);

  plot_->set_message("Waiting for the rig");
  plot_->on_zoom = [this](Span) { changed_ = true; };
  plot_->on_drag = [this](double level) {
    if (resting_) on_criterion(QString::number(level - *resting_, 'g', 3).toDouble());
    changed_ = true;
  };
  auto* timer = new QTimer(this);
  timer->setTimerType(Qt::PreciseTimer);
  connect(timer, &QTimer::timeout, this, [this] {
    if (changed_) draw();
  });
  timer->start(kFrameMs);
}

void Scope::list_inputs(const std::vector<message::TraceChannel>& channels) {
  choose_->menu()->clear();
  inputs_.clear();
  spans_.clear();
  held_.reset();
  hold_->setChecked(false);
  for (const message::TraceChannel& channel : channels) {
    QAction* shown = choose_->menu()->addAction(qs(label_of(channel.name, channel.unit)));
    shown->setCheckable(true);
    shown->setChecked(inputs_.size() <= kMonitorChannel);
    inputs_.push_back({channel.name, channel.unit, shown});
  }
  choose_->setVisible(inputs_.size() > kMonitorChannel + 1);
}

void Scope::on_choice(QAction* changed) {
  if (panels().empty()) changed->setChecked(true);
  spans_.clear();
  plot_->set_figure({});  // forgets the zoom
  draw();
}

void Scope::set_filters(const DisplayFilters& filters) {
  memory_.set_filters(filters);
  if (held_) held_->set_filters(filters);
  spans_.clear();
  draw();
}

void Scope::add(const message::Trace& trace) {
  const auto is_same = [](const Input& input, const message::TraceChannel& channel) {
    return input.name == channel.name && input.unit == channel.unit;
  };
  if (!std::ranges::equal(inputs_, trace.channels, is_same)) list_inputs(trace.channels);
  ScopeMemory::Block block;
  block.reserve(trace.channels.size());
  for (const message::TraceChannel& channel : trace.channels) {
    block.emplace_back(channel.values.begin(), channel.values.end());
  }
  memory_.add(trace.first_sample, trace.sample_rate_hz, block);
  if (!block.empty() && tone_->isChecked()) {
    tone_->follow(memory_.latest_mean(kResponseChannel, kToneMeanS), inputs_.front().unit);
  }
  since_trace_.start();
  changed_ = changed_ || !held_;
}

void Scope::add_break(SampleIndex sample, double duration_s) {
  // An instrument's fault leaves the board's stream running until they are all connected anew.
  const SampleIndex fault = std::exchange(fault_sample_, std::nullopt).value_or(sample);
  const bool ended_stream =
      fault <= sample && static_cast<double>(sample - fault) < kLeadOfSamplesS * memory_.rate_hz();
  memory_.add_break({ended_stream ? fault : sample, duration_s});
  changed_ = true;
}

void Scope::show_status(const message::Status& status) {
  if (status.response.resting && !held_) resting_ = status.response.resting;
  if (!held_) hunt_ = status.hunt;
  trigger_->setVisible(hunt_.has_value());
  length_->setVisible(!hunt_ || !trigger_->isChecked());
  criteria_are_fixed_ = status.experiment && status.experiment->criteria;
  const std::vector<double> criteria = criteria_in_force(status);
  if (std::exchange(criteria_, criteria) != criteria) changed_ = true;
  if (!held_ && status.known()) cell_->setText(qs(capitalised(cell_label(present_cell(status)))));
  // A trace that stood still would pass for the present one.
  if (status.state == Activity::kFault && since_trace_.isValid() &&
      since_trace_.hasExpired(kSilenceMs)) {
    memory_.set_silence(static_cast<double>(since_trace_.elapsed()) / 1000);
    changed_ = true;
  }
}

std::vector<std::vector<std::size_t>> Scope::panels() const {
  std::vector<std::vector<std::size_t>> panels;
  for (std::size_t i = 0; i < inputs_.size(); ++i) {
    if (i == kMonitorChannel || !inputs_[i].shown->isChecked()) continue;
    const auto unit_of = [this](const auto& panel) { return inputs_[panel.front()].unit; };
    const auto same = std::ranges::find(panels, inputs_[i].unit, unit_of);
    (same != panels.end() ? *same : panels.emplace_back()).push_back(i);
  }
  if (inputs_.size() > kMonitorChannel && inputs_[kMonitorChannel].shown->isChecked()) {
    panels.emplace_back().push_back(kMonitorChannel);
  }
  return panels;
}

// The daemon tells where the last whole cycle lay. Later ones follow it at the interval.
std::optional<Scope::Cycles> Scope::hunt_cycles() const {
  if (!hunt_ || !hunt_->cycle_sample || !trigger_->isChecked()) return std::nullopt;
  const double rate_hz = shown().rate_hz();
  const SampleIndex interval = std::max<SampleIndex>(std::llround(hunt_->interval_s * rate_hz), 1);
  const SampleIndex told = hunt_->flash_sample.value_or(*hunt_->cycle_sample);
  // A flash that had to wait for the wedge must still be in view.
  const SampleIndex lead = std::min(told - *hunt_->cycle_sample, interval * 9 / 10);
  const SampleIndex later = std::max<SampleIndex>(shown().end() - (told - lead), 0) / interval;
  const double lead_s = static_cast<double>(lead) / rate_hz;
  return Cycles{told + later * interval,
                told + (later - 1) * interval,
                {-lead_s, hunt_->interval_s - lead_s}};
}

void Scope::add_panel(Figure& figure, const std::vector<std::size_t>& channels,
                      const std::optional<Cycles>& cycles, std::size_t columns) {
  const std::size_t first = channels.front();
  const std::string& unit = inputs_[first].unit;
  const std::string name = first == kMonitorChannel ? "light"
                           : channels.size() > 1    ? "inputs"
                                                    : inputs_[first].name;
  auto& panel = figure.panels.emplace_back();
  panel.y.label = label_of(name, unit);
  panel.height = first == kMonitorChannel ? 1 : 2.6;
  std::vector<double> values;
  const Span across = *figure.x.span;
  for (const std::size_t channel : channels) {
    if (!cycles) break;
    Series line = shown().sweep(channel, cycles->before, across, columns);
    line.colour = kFaint;
    values.insert(values.end(), line.y.begin(), line.y.end());
    panel.series.push_back(std::move(line));
  }
  for (const std::size_t channel : channels) {
    Series line = cycles ? shown().sweep(channel, cycles->growing, across, columns)
                         : shown().trace(channel, across.size(), columns);
    if (cycles) go_on_with(line, panel.series.at(panel.series.size() - channels.size()), across);
    line.colour = static_cast<int>(channel);
    if (channels.size() > 1) line.name = inputs_[channel].name;
    values.insert(values.end(), line.y.begin(), line.y.end());
    panel.series.push_back(std::move(line));
  }
  for (const double criterion : criteria_) {
    // A high-pass takes away the resting level, from which a criterion counts.
    if (first != kResponseChannel || !resting_ || shown().filters().high_pass_hz > 0) break;
    values.push_back(*resting_ + criterion);
    panel.guides.push_back({criteria_are_fixed_ ? Guide::Kind::kLevel : Guide::Kind::kDraggable,
                            *resting_ + criterion,
                            fmt::format("criterion {:+g} {}", criterion, unit)});
  }
  std::optional<Span>& span = spans_[first];
  if (!plot_->is_dragging()) span = steady_span(span, values, least_span(unit));
  panel.y.span = span;
}

void Scope::draw() {
  changed_ = false;
  if (inputs_.empty() || shown().channels() != inputs_.size()) return;
  const std::optional<Cycles> cycles = hunt_cycles();
  Figure figure{"Oscilloscope", {held_ ? "Time before the hold (s)" : "Time (s)"}};
  figure.x.span = {-length_->currentData().toDouble(), 0};
  if (cycles) {
    figure.x.label = hunt_->flash_sample ? "Time from the flash (s)" : "Time in the cycle (s)";
    figure.x.span = cycles->span_s;
  }
  // As many more stretches as the user has zoomed in, up to what a frame has time for.
  const Span whole = *figure.x.span;
  const double zoom =
      std::clamp(whole.size() / plot_->shown_span().value_or(whole).size(), 1.0, 50.0);
  const auto columns = static_cast<std::size_t>(zoom * static_cast<double>(plot_->columns()));
  for (const std::vector<std::size_t>& channels : panels()) {
    add_panel(figure, channels, cycles, columns);
  }
  const std::string filters = shown().filters().text();
  if (!filters.empty()) figure.changes = {filters};
  filter_note_->setVisible(!filters.empty());
  plot_->set_figure(std::move(figure));
  ++frames_;
}

}  // namespace photorig::gui
