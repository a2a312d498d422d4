#include "host/daemon/publisher.h"

#include <spdlog/spdlog.h>

#include <limits>

#include "host/daemon/reports.h"
#include "protocols/control/message_lines.h"
#include "protocols/control/rpc.h"

namespace photorig {
namespace {

// A slow client loses the trace first, then running results, and events only with its connection.
constexpr std::size_t kBacklogBytesAChannel = std::size_t{1} << 17;
constexpr std::size_t kReplayBacklogBytes = std::size_t{1} << 18;
constexpr std::size_t kResultsBacklogBytes = std::size_t{1} << 23;
constexpr std::size_t kAnyBacklog = std::numeric_limits<std::size_t>::max();
// All clients lose them in that order if their loop falls this far behind the rig's.
constexpr std::size_t kMostCodesOnTheirWay = std::size_t{1} << 18;
constexpr std::size_t kMostWaitingLetters = 2000;
// A frame of many channels holds few samples, and waking a thread and a client for each would cost
// more than all else.
constexpr double kGatheredS = 0.01;

std::string written(const message::Notification& notification) {
  std::string text;
  message::append_notification(text, notification);
  return text;
}

spdlog::level::level_enum log_level(EventKind kind) {
  if (kind == EventKind::kFault) return spdlog::level::err;
  if (kind == EventKind::kWarning) return spdlog::level::warn;
  return kind == EventKind::kDevice ? spdlog::level::debug : spdlog::level::info;
}

}  // namespace

message::Trace Publisher::TraceBlock::in_units() const {
  message::Trace trace{first, rate_hz};
  const auto count = static_cast<std::size_t>(samples());
  const std::size_t stride = scales.size();
  for (const std::uint16_t* code = codes.data(); const ChannelScale& scale : scales) {
    std::vector<double> values(count);
    for (std::size_t i = 0; i < count; ++i) values[i] = scale.value(code[i * stride]);
    trace.channels.push_back({scale.name, scale.unit, std::move(values)});
    ++code;
  }
  return trace;
}

std::vector<std::shared_ptr<ClientLink>> Publisher::audience(Topic topic,
                                                             std::size_t backlog_bytes) const {
  std::vector<std::shared_ptr<ClientLink>> connections = server_.connections();
  std::erase_if(connections, [&](const std::shared_ptr<ClientLink>& connection) {
    return !connection->hears(topic) || connection->unsent_bytes() >= backlog_bytes;
  });
  return connections;
}

void Publisher::send(Topic topic, std::size_t backlog_bytes, std::string message) const {
  const Line line = make_line(std::move(message));
  for (const auto& connection : audience(topic, backlog_bytes)) connection->send(line);
}

bool Publisher::is_behind() const {
  return mail_.waiting() > kMostWaitingLetters / 10 ||
         audience(Topic::kResults, kReplayBacklogBytes).size() <
             audience(Topic::kResults, kAnyBacklog).size();
}

bool Publisher::wants_sweeps() const {
  return server_.is_heard(Topic::kResults) && mail_.waiting() < kMostWaitingLetters;
}

void Publisher::on_event(EventReport report) {
  send_trace();
  spdlog::log(log_level(event_kind(report.event.kind)), "{} {:.1000}", report.event.kind,
              report.event.text);
  if (!server_.is_heard(Topic::kEvents)) return;
  TextDraft draft = event_draft(report);
  mail_.post(std::move(draft), [this, results = std::move(report.results)](std::string message) {
    send(Topic::kEvents, kAnyBacklog, std::move(message));
    if (results) start_fits(*results);
  });
}

void Publisher::start_fits(const ResultsReport& results) {
  const int number = results.job.setup->number;
  for (const std::string& kind : fits_to_come(results)) {
    const auto tell = [this, run = results.run, number, kind](const std::string& json) {
      Json fit = Json::parse(json, nullptr, false);
      if (!fit.is_object()) fit = {{"error", "the fit gave no result"}};
      fit["kind"] = kind;
      send(Topic::kEvents, kAnyBacklog,
           written(message::FitResult{run, number, {.json = rpc::to_text(fit)}}));
    };
    fits_.add({kind, results.session, number, tell});
  }
}

void Publisher::on_trace(const Apparatus& apparatus, SampleIndex first,
                         std::span<const std::uint16_t> codes) {
  if (!server_.is_heard(Topic::kTrace)) return gathered_.reset();
  if (gathered_ && (gathered_->first + gathered_->samples() != first ||
                    gathered_->rate_hz != apparatus.rate_hz)) {
    send_trace();
  }
  if (!gathered_) gathered_ = TraceBlock{first, apparatus.rate_hz, apparatus.channels};
  gathered_->codes.insert(gathered_->codes.end(), codes.begin(), codes.end());
  if (apparatus.channels.size() <= 2 || apparatus.seconds(gathered_->samples()) >= kGatheredS) {
    send_trace();
  }
}

void Publisher::send_trace() {
  std::optional<TraceBlock> whole = std::exchange(gathered_, std::nullopt);
  if (!whole || codes_on_their_way_ > kMostCodesOnTheirWay) return;
  codes_on_their_way_ += whole->codes.size();
  run_on(clients_, [this, block = std::move(*whole)] {
    codes_on_their_way_ -= block.codes.size();
    const std::size_t backlog_bytes = kBacklogBytesAChannel * block.scales.size();
    if (audience(Topic::kTrace, backlog_bytes).empty()) return;
    send(Topic::kTrace, backlog_bytes, written(block.in_units()));
  });
}

void Publisher::on_sweep(SweepReport report) {
  mail_.post(sweep_draft(std::move(report)), [this](std::string message) {
    send(Topic::kResults, kResultsBacklogBytes, std::move(message));
  });
}

}  // namespace photorig
