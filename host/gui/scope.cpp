#include "host/gui/scope.h"

#include <fmt/format.h>

#include <QComboBox>
#include <QJsonArray>
#include <QTimer>
#include <algorithm>
#include <cmath>

#include "host/gui/figures.h"
#include "host/gui/plot.h"
#include "host/gui/rig_status.h"
#include "host/gui/wording.h"

namespace photorig::gui {
namespace {

constexpr int kFrameMs = 30;
// The first samples of a new connection may come this long before the event that tells of it.
constexpr double kLeadOfSamplesS = 0.25;
// Longer than blocks of the trace are apart.
constexpr qint64 kSilenceMs = 500;
// Noise alone does not fill the screen.
constexpr std::array<double, kPairChannels> kLeastSpan = {4, 0.2};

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

std::optional<double> number_of(const QJsonValue& value) {
  return value.isDouble() ? std::optional(value.toDouble()) : std::nullopt;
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
  card({row({label("OSCILLOSCOPE", "heading"), {cell_, 1}, length_, hold_}), {plot_, 1}}, this);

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

void Scope::add(const QJsonObject& trace) {
  const QJsonArray channels = trace["channels"].toArray();
  ScopeMemory::Block block;
  for (std::size_t i = 0; i < kPairChannels; ++i) {
    const QJsonValue channel = channels[static_cast<qsizetype>(i)];
    units_[i] = channel["unit"].toString().toStdString();
    const QJsonArray values = channel["values"].toArray();
    block[i].reserve(static_cast<std::size_t>(values.size()));
    for (const auto& value : values) block[i].push_back(static_cast<float>(value.toDouble()));
  }
  memory_.add(trace["first_sample"].toInteger(), trace["sample_rate_hz"].toDouble(), block);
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

void Scope::show_status(const QJsonObject& status) {
  if (const auto resting = number_of(status["response"]["resting"]); resting && !held_) {
    resting_ = resting;
  }
  criteria_are_fixed_ = status["experiment"]["criteria"].isArray();
  const std::vector<double> criteria = criteria_in_force(status);
  if (std::exchange(criteria_, criteria) != criteria) changed_ = true;
  if (!held_ && !status.isEmpty()) {
    const std::string cell = status["session"]["cell"].toString().toStdString();
    cell_->setText(qs(capitalised(cell_label(cell))));
  }
  // A trace that stood still would pass for the present one.
  if (status["state"] == "fault" && since_trace_.isValid() && since_trace_.hasExpired(kSilenceMs)) {
    memory_.set_silence(static_cast<double>(since_trace_.elapsed()) / 1000);
    changed_ = true;
  }
}

void Scope::draw() {
  changed_ = false;
  if (units_[0].empty()) return;
  const double length_s = length_->currentData().toDouble();
  // As many more stretches as the user has zoomed in, up to what a frame has time for.
  const double zoom =
      std::clamp(length_s / plot_->shown_span().value_or(Span{0, length_s}).size(), 1.0, 50.0);
  const auto columns = static_cast<std::size_t>(zoom * static_cast<double>(plot_->columns()));
  Traces traces{{}, units_};
  for (std::size_t i = 0; i < kPairChannels; ++i) {
    traces.channels[i] = (held_ ? *held_ : memory_).trace(i, length_s, columns);
    std::vector<double> values = traces.channels[i].y;
    for (const double criterion : criteria_) {
      if (i == kResponseChannel && resting_) values.push_back(*resting_ + criterion);
    }
    if (!plot_->is_dragging()) spans_[i] = steady_span(spans_[i], values, kLeastSpan[i]);
  }
  Figure figure = traces_figure("Oscilloscope", held_ ? "Time before the hold (s)" : "Time (s)",
                                std::move(traces));
  figure.x.span = {-length_s, 0};
  for (std::size_t i = 0; i < kPairChannels; ++i) figure.panels[i].y.span = spans_[i];
  for (const double criterion : criteria_) {
    if (!resting_) break;
    figure.panels[0].guides.push_back(
        {criteria_are_fixed_ ? Guide::Kind::kLevel : Guide::Kind::kDraggable, *resting_ + criterion,
         fmt::format("criterion {:+g} {}", criterion, units_[0])});
  }
  plot_->set_figure(std::move(figure));
  ++frames_;
}

}  // namespace photorig::gui
