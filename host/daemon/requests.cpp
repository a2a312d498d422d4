#include "host/daemon/requests.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "host/daemon/params.h"
#include "host/daemon/reports.h"
#include "host/daemon/rig_requests.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr std::int64_t kMostPoints = 20000;
constexpr std::size_t kShortLineBytes = 4096;
constexpr std::size_t kMostUnsentBytes = std::size_t{1} << 30;
constexpr std::size_t kMostBatchBytes = std::size_t{1} << 29;

std::vector<std::string> with_about(std::vector<std::string> names) {
  for (const auto& [key, text] : kAboutKeys) names.emplace_back(key);
  return names;
}

void check_param_names(const rpc::Request& request) {
  static const std::map<std::string, std::vector<std::string>> methods = {
      {"status", {}},
      {"run", with_about({"experiments", "session", "pause_on_lost_cell"})},
      {"open", with_about({"session", "pause_on_lost_cell"})},
      {"close", {}},
      {"describe", with_about({})},
      {"new_cell", {"cell", "end_experiment"}},
      {"check", {"experiments"}},
      {"queue", {"experiments"}},
      {"reorder", {"experiments"}},
      {"cancel", {"experiment"}},
      {"replace", {"experiment", "text", "name"}},
      {"results", {"experiment", "max_points"}},
      {"reject", {"sweeps"}},
      {"restore", {"sweeps"}},
      {"subscribe", {"topics"}},
      {"unsubscribe", {"topics"}},
      {"note", {"text"}},
      {"flash", {"level", "width_ms", "source"}},
      {"light", {"level", "flash_level"}},
      {"shutter", {"open"}},
      {"wavelength", {"wavelength_nm"}},
      {"wedge", {"density"}},
      {"criterion", {"value"}},
      {"pause", {}},
      {"resume", {}},
      {"stop", {}},
      {"confirm", {}},
      {"shutdown", {}},
  };
  const auto method = methods.find(request.method);
  if (method == methods.end()) {
    throw rpc::Error(rpc::kMethodNotFound, fmt::format("there is no method {}", request.method));
  }
  if (!request.params.is_object()) refuse_params("params must be an object");
  for (const auto& item : request.params.items()) {
    if (std::ranges::count(method->second, item.key()) > 0) continue;
    refuse_params(fmt::format("{} takes no \"{}\"", request.method, item.key()));
  }
}

Json set_topics(ClientLink& client, const Json& params, bool subscribe) {
  const Json topics = params.value("topics", Json(kTopicNames));
  const auto place_of = [](const Json& topic) {
    return std::ranges::find_if(kTopicNames, [&](const char* name) { return topic == name; }) -
           kTopicNames.begin();
  };
  const auto is_known = [&](const Json& topic) {
    return place_of(topic) < std::ssize(kTopicNames);
  };
  if (!topics.is_array() || !std::all_of(topics.begin(), topics.end(), is_known)) {
    refuse_params("\"topics\" must be a list out of trace, events, results");
  }
  for (const Json& topic : topics) client.hear(static_cast<Topic>(place_of(topic)), subscribe);
  Json heard = Json::array();
  for (std::size_t i = 0; i < kTopicNames.size(); ++i) {
    if (client.hears(static_cast<Topic>(i))) heard.push_back(kTopicNames[i]);
  }
  return {{"topics", std::move(heard)}};
}

TextDraft response(const rpc::Request& request, TextDraft result) {
  return nested_draft({{"jsonrpc", "2.0"}, {"id", request.id.value_or(Json())}}, "result",
                      std::move(result));
}

template <class Source>
Task<TextDraft> results_of(Source& source, const Json& params) {
  std::optional<std::int64_t> experiment;
  const Run* run = source.latest_run();
  if (params.contains("experiment") && run != nullptr && !run->jobs.empty()) {
    experiment = count_param(params, "experiment", std::ssize(run->jobs));
  }
  Detail detail{.max_points = kDisplayPoints};
  if (params.contains("max_points")) {
    detail.max_points = static_cast<std::size_t>(count_param(params, "max_points", kMostPoints));
  }
  ResultsReport report = co_await source.results(experiment, detail);
  Json more = Json::object();
  more["run"] = report.run;
  more["settings"] = report.job.setup->experiment.source.text;
  co_return results_draft(std::move(report), std::move(more));
}

bool steers(const std::string& method) {
  return method == "pause" || method == "stop" || method == "resume" || method == "shutdown";
}

template <class Source>
Task<TextDraft> steer(Source& source, const std::string& method) {
  if (method == "resume") {
    source.resume();
  } else if (method == "shutdown") {
    source.shut_down();
  } else {
    method == "pause" ? source.pause() : source.stop();
    co_await source.settle();
  }
  EngineStatus status = source.status();
  // To a client, the answer to these means that the light is off.
  if (method != "resume" && method != "shutdown" && !status.light.doubt.empty()) {
    throw std::runtime_error(status.light.doubt);
  }
  co_return status_draft(std::move(status));
}

// These never wait for the disk.
bool is_answered_at_once(const std::string& method) {
  return is_by_hand(method) || method == "criterion" || method == "confirm";
}

rpc::Error as_rpc_error(const std::exception_ptr& failure) {
  try {
    std::rethrow_exception(failure);
  } catch (const rpc::Error& error) {
    return error;
  } catch (const InputError& error) {
    return {rpc::kBadInput, error.what()};
  } catch (const StateError& error) {
    return {rpc::kWrongState, error.what()};
  } catch (const std::exception& error) {
    return {rpc::kFailed, error.what()};
  }
}

}  // namespace

Requests::Requests(Source source, EventLoop& rig, EventLoop& clients, Mail& mail)
    : source_(source),
      rig_(rig),
      clients_(clients),
      mail_(mail),
      reading_status_(clients),
      long_work_(clients),
      long_lines_(clients),
      answered_(clients) {}

Task<> Requests::close() {
  closed_ = true;
  while (unanswered_ > 0) co_await answered_.wait();
}

void Requests::check_open() const {
  if (closed_) throw StateError("the daemon is shutting down");
}

Engine& Requests::engine(const std::string& method) const {
  if (Engine* const* found = std::get_if<Engine*>(&source_)) return **found;
  throw StateError(fmt::format("this daemon replays a session, and takes no {}", method));
}

Task<std::string> Requests::write_answer(const rpc::Request& request, TextDraft result) {
  TextDraft draft = response(request, std::move(result));
  std::string text;
  const std::function<void()> write = [&] { std::exchange(draft, {}).append_to(text); };
  if (draft.is_long) {
    co_await in_background(clients_, write);
  } else {
    write();
  }
  co_return text;
}

Task<std::string> Requests::status(const rpc::Request& request) {
  const std::shared_ptr<void> turn = co_await reading_status_.take();
  TextDraft draft;
  const std::function<Task<>()> read = [&]() -> Task<> {
    draft = status_draft(std::visit([](auto* source) { return source->status(); }, source_));
    co_return;
  };
  co_await on_other_loop(clients_, rig_, read);
  co_return co_await write_answer(request, std::move(draft));
}

Task<std::string> Requests::results(const ClientLink& client, const rpc::Request& request) {
  const std::shared_ptr<void> turn = co_await long_work_.take();
  check_open();
  if (client.tally().unsent_bytes > kMostUnsentBytes) {
    throw StateError(
        "clients have left a gigabyte of answers unread. Ask again when they have not");
  }
  TextDraft draft;
  const auto ask = [&](auto* source) { return results_of(*source, request.params); };
  const std::function<Task<>()> read = [&]() -> Task<> {
    draft = co_await std::visit(ask, source_);
  };
  co_await on_other_loop(clients_, rig_, read);
  co_return co_await write_answer(request, std::move(draft));
}

Task<std::string> Requests::check(const rpc::Request& request) {
  const Engine& asked = engine(request.method);
  const std::shared_ptr<void> turn = co_await long_work_.take();
  check_open();
  std::optional<Planner> planner;
  const std::function<Task<>()> read = [&]() -> Task<> {
    planner = asked.planner();
    co_return;
  };
  co_await on_other_loop(clients_, rig_, read);
  std::string text;
  const std::function<void()> plan = [&] {
    response(request, plain_draft(check_experiments(*planner, request.params))).append_to(text);
  };
  co_await in_background(clients_, plan);
  co_return text;
}

// The answer goes by the same mail as the events: after those of the change, and before any later.
Task<> Requests::change(const rpc::Request& request, Mail::Delivery deliver) {
  const std::string& method = request.method;
  Engine* const rig = steers(method) ? nullptr : &engine(method);
  bool delivered = false;
  const Mail::Delivery on_delivery = [&](std::string text) {
    deliver(std::move(text));
    delivered = true;
    answered_.notify();
  };
  const auto steer_source = [&](auto* source) { return steer(*source, method); };
  const std::function<Task<>()> act = [&]() -> Task<> {
    Task<TextDraft> action = rig != nullptr ? carry_out_on_rig(*rig, method, request.params)
                                            : std::visit(steer_source, source_);
    TextDraft result = co_await std::move(action);
    const std::function<void()> post = [&, draft = response(request, std::move(result))]() mutable {
      mail_.post(std::move(draft), on_delivery);
    };
    if (is_answered_at_once(method)) {
      post();
    } else {
      std::visit([&](auto* source) { source->after_telling(post); }, source_);
    }
  };
  co_await on_other_loop(clients_, rig_, act);
  while (!delivered) co_await answered_.wait();
}

Task<> Requests::carry_out(ClientLink& client, const rpc::Request& request,
                           Mail::Delivery deliver) {
  check_param_names(request);
  check_open();
  const std::string& method = request.method;
  std::string text;
  if (method.ends_with("subscribe")) {
    const Json topics = set_topics(client, request.params, method == "subscribe");
    response(request, plain_draft(topics)).append_to(text);
  } else if (method == "status") {
    text = co_await status(request);
  } else if (method == "results") {
    text = co_await results(client, request);
  } else if (method == "check") {
    text = co_await check(request);
  } else {
    co_await change(request, std::move(deliver));
    co_return;
  }
  deliver(std::move(text));
}

Task<> Requests::answer(ClientLink& client, const Json& message, Mail::Delivery deliver) {
  ++unanswered_;
  try {
    const rpc::Request request = rpc::read_request(message);
    if (!request.id) deliver = [](const std::string&) {};
    co_await carry_out(client, request, deliver);
  } catch (const std::exception&) {
    const rpc::Error error = as_rpc_error(std::current_exception());
    deliver(rpc::to_text(rpc::error_response(rpc::id_of(message), error)));
  }
  --unanswered_;
  answered_.notify();
}

Task<> Requests::answer_line(std::shared_ptr<ClientLink> client, std::string line) {
  const Mail::Delivery send = [&](std::string text) { client->send(make_line(std::move(text))); };
  Json message;
  const std::function<void()> parse = [&] { message = rpc::parse_line(line); };
  try {
    if (line.size() <= kShortLineBytes) {
      parse();
    } else {
      const std::shared_ptr<void> turn = co_await long_lines_.take();
      co_await in_background(clients_, parse);
    }
  } catch (const rpc::Error& error) {
    send(rpc::to_text(rpc::error_response({}, error)));
    co_return;
  }
  if (!message.is_array() || message.empty()) {
    co_await answer(*client, message, send);
    co_return;
  }
  std::string answers;
  for (const Json& each : message) {
    const Mail::Delivery add = [&](std::string text) {
      if (!answers.empty() && answers.size() + text.size() > kMostBatchBytes) {
        const rpc::Error error(rpc::kBadInput, "the batch's answers are too long. Ask one by one");
        text = rpc::to_text(rpc::error_response(rpc::id_of(each), error));
      }
      answers += answers.empty() ? '[' : ',';
      answers += text;
    };
    co_await answer(*client, each, add);
  }
  if (!answers.empty()) send(std::move(answers += ']'));
}

}  // namespace photorig
