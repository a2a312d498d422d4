#include "host/daemon/publisher.h"

#include <spdlog/spdlog.h>

#include <limits>

#include "host/daemon/json_text.h"
#include "host/daemon/reports.h"

namespace photorig {
namespace {

// A slow client loses the trace first, then running results, and events only with its connection.
constexpr std::size_t kTraceBacklogBytes = std::size_t{1} << 18;
constexpr std::size_t kResultsBacklogBytes = std::size_t{1} << 23;
constexpr std::size_t kAnyBacklog = std::numeric_limits<std::size_t>::max();
// All clients lose them in that order if their loop falls this far behind the rig's.
constexpr std::size_t kMostCodesOnTheirWay = std::size_t{1} << 18;
constexpr std::size_t kMostWaitingLetters = 2000;

std::string written(const TextDraft& draft) {
  std::string text;
  draft.append_to(text);
  return text;
}

TextDraft notification(const char* method, TextDraft params) {
  return nested_draft({{"jsonrpc", "2.0"}, {"method", method}}, "params", std::move(params));
}

spdlog::level::level_enum log_level(const Event& event) {
  if (event.kind == "fault") return spdlog::level::err;
  if (event.kind == "warning") return spdlog::level::warn;
  return event.kind == "device" ? spdlog::level::debug : spdlog::level::info;
}

std::vector<std::string> fits_to_come(const ResultsReport& results) {
  if (results.job.state != run_state::kDone) return {};
  return fits_of(results.job.setup->experiment.settings);
}

TextDraft event_draft(const EventReport& report) {
  const Event& event = report.event;
  Json params = {{"kind", event.kind},
                 {"text", event.text},
                 {"run", report.run > 0 ? Json(report.run) : Json()},
                 {"experiment", event.experiment > 0 ? Json(event.experiment) : Json()},
                 {"sample", event.sample},
                 {"utc", event.utc}};
  if (event.value) params.update({{"value", *event.value}, {"confirmed", event.confirmed}});
  if (report.results) {
    params["fits_to_come"] = fits_to_come(*report.results).size();
    return nested_draft(std::move(params), "results", results_draft(*report.results));
  }
  if (!report.session) return plain_draft(std::move(params));
  params.update(light_report(report.light));
  return nested_draft(std::move(params), "session", run_draft(*report.session));
}

struct TraceBlock {
  SampleIndex first;
  double rate_hz;
  std::vector<std::uint16_t> codes;
  std::vector<ChannelScale> scales;
};

TextDraft trace_draft(const TraceBlock& block) {
  const auto append_channels = [&block](std::string& text) {
    for (std::size_t channel = 0; channel < block.scales.size(); ++channel) {
      const ChannelScale& scale = block.scales[channel];
      const auto append = [&](std::string& into) {
        append_values(into, block.codes, channel, scale);
      };
      text += channel == 0 ? '[' : ',';
      nested_draft({{"name", scale.name}, {"unit", scale.unit}}, "values", {append})
          .append_to(text);
    }
    text += ']';
  };
  return nested_draft({{"first_sample", block.first}, {"sample_rate_hz", block.rate_hz}},
                      "channels", {append_channels});
}

}  // namespace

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
         audience(Topic::kResults, kTraceBacklogBytes).size() <
             audience(Topic::kResults, kAnyBacklog).size();
}

bool Publisher::wants_sweeps() const {
  return server_.is_heard(Topic::kResults) && mail_.waiting() < kMostWaitingLetters;
}

void Publisher::on_event(EventReport report) {
  spdlog::log(log_level(report.event), "{} {:.1000}", report.event.kind, report.event.text);
  if (!server_.is_heard(Topic::kEvents)) return;
  TextDraft draft = notification("event", event_draft(report));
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
      const Json params = {{"run", run}, {"experiment", number}, {"fit", std::move(fit)}};
      send(Topic::kEvents, kAnyBacklog, rpc::to_text(rpc::notification("fit", params)));
    };
    fits_.add({kind, results.session, number, tell});
  }
}

void Publisher::on_trace(const Apparatus& apparatus, SampleIndex first,
                         std::span<const std::uint16_t> codes) {
  if (!server_.is_heard(Topic::kTrace) || codes_on_their_way_ > kMostCodesOnTheirWay) return;
  TraceBlock block{first, apparatus.rate_hz, {codes.begin(), codes.end()}};
  for (std::size_t channel = 0; channel < kPairChannels; ++channel) {
    block.scales.push_back(apparatus.channel(channel));
  }
  codes_on_their_way_ += codes.size();
  run_on(clients_, [this, block = std::move(block)] {
    codes_on_their_way_ -= block.codes.size();
    if (audience(Topic::kTrace, kTraceBacklogBytes).empty()) return;
    send(Topic::kTrace, kTraceBacklogBytes, written(notification("trace", trace_draft(block))));
  });
}

void Publisher::on_sweep(SweepReport report) {
  Json more = {{"run", report.results.run},
               {"sweep", report.sweep},
               {"condition", report.condition},
               {"status", report.status}};
  mail_.post(notification("result", results_draft(std::move(report.results), std::move(more))),
             [this](std::string message) {
               send(Topic::kResults, kResultsBacklogBytes, std::move(message));
             });
}

}  // namespace photorig
