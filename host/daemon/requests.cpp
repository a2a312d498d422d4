#include "host/daemon/requests.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/daemon/params.h"
#include "host/daemon/reports.h"
#include "host/daemon/rig_requests.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr std::size_t kShortLineBytes = 4096;
constexpr std::size_t kMostUnsentBytes = std::size_t{1} << 30;
constexpr std::size_t kMostBatchBytes = std::size_t{1} << 29;

message::Subscribed set_topics(ClientLink& client, const Json& params, bool subscribe) {
  const auto named = params_as<call::Subscribe>(params).topics;
  message::Subscribed heard;
  for (const auto& [topic, word] : kWords<Topic>) {
    if (!named || std::ranges::count(*named, topic) > 0) client.hear(topic, subscribe);
    if (client.hears(topic)) heard.topics.push_back(topic);
  }
  return heard;
}

TextDraft response(const rpc::Request& request, TextDraft result) {
  return {[id = rpc::to_text(request.id.value_or(Json())),
           append_result = std::move(result.append_to)](std::string& text) {
            text += fmt::format(R"({{"jsonrpc":"2.0","id":{},"result":)", id);
            append_result(text);
            text += '}';
          },
          result.is_long};
}

template <class Result>
std::string response_text(const rpc::Request& request, const Result& result) {
  std::string text;
  response(request, {[&](std::string& into) { message::write(into, result); }}).append_to(text);
  return text;
}

template <class Source>
Task<TextDraft> results_of(Source& source, const Json& params) {
  const auto asked = params_as<call::Results>(params);
  const Run* run = source.latest_run();
  if (run != nullptr && !run->jobs.empty() && asked.experiment > std::ssize(run->jobs)) {
    refuse_count("experiment", std::ssize(run->jobs));
  }
  Detail detail{.max_points = kDisplayPoints};
  if (asked.max_points) detail.max_points = static_cast<std::size_t>(*asked.max_points);
  ResultsReport report = co_await source.results(asked.experiment, detail);
  co_return results_draft(std::move(report));
}

bool halts(Verb verb) { return verb == Verb::kPause || verb == Verb::kStop; }
bool steers(Verb verb) { return halts(verb) || verb == Verb::kResume || verb == Verb::kShutdown; }

template <class Source>
Task<TextDraft> steer(Source& source, Verb verb) {
  if (verb == Verb::kResume) {
    source.resume();
  } else if (verb == Verb::kShutdown) {
    source.shut_down();
  } else {
    verb == Verb::kPause ? source.pause() : source.stop();
    co_await source.settle();
  }
  EngineStatus status = source.status();
  // To a client, the answer to these means that the light is off.
  if (halts(verb) && !status.light.doubt.empty()) throw std::runtime_error(status.light.doubt);
  co_return status_draft(std::move(status));
}

// These never wait for the disk.
bool is_answered_at_once(Verb verb) {
  return is_by_hand(verb) || verb == Verb::kHunt || verb == Verb::kCriterion ||
         verb == Verb::kConfirm;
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

Engine& Requests::engine(Verb verb) const {
  if (Engine* const* found = std::get_if<Engine*>(&source_)) return **found;
  throw StateError(fmt::format("this daemon replays a session, and takes no {}", word_of(verb)));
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
  const Engine& asked = engine(Verb::kCheck);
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
    text = response_text(request, check_experiments(*planner, request.params));
  };
  co_await in_background(clients_, plan);
  co_return text;
}

// The answer goes by the same mail as the events: after those of the change, and before any later.
Task<> Requests::change(Verb verb, const rpc::Request& request, Mail::Delivery deliver) {
  Engine* const rig = steers(verb) ? nullptr : &engine(verb);
  bool delivered = false;
  const Mail::Delivery on_delivery = [&](std::string text) {
    deliver(std::move(text));
    delivered = true;
    answered_.notify();
  };
  const auto steer_source = [&](auto* source) { return steer(*source, verb); };
  const std::function<Task<>()> act = [&]() -> Task<> {
    Task<TextDraft> action = rig != nullptr ? carry_out_on_rig(*rig, verb, request.params)
                                            : std::visit(steer_source, source_);
    TextDraft result = co_await std::move(action);
    const std::function<void()> post = [&, draft = response(request, std::move(result))]() mutable {
      mail_.post(std::move(draft), on_delivery);
    };
    if (is_answered_at_once(verb)) {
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
  const Verb verb = checked_verb(request);
  check_open();
  std::string text;
  if (verb == Verb::kSubscribe || verb == Verb::kUnsubscribe) {
    text = response_text(request, set_topics(client, request.params, verb == Verb::kSubscribe));
  } else if (verb == Verb::kStatus) {
    text = co_await status(request);
  } else if (verb == Verb::kResults) {
    text = co_await results(client, request);
  } else if (verb == Verb::kCheck) {
    text = co_await check(request);
  } else {
    co_await change(verb, request, std::move(deliver));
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
