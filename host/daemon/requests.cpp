#include "host/daemon/requests.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "host/daemon/params.h"
#include "host/daemon/publisher.h"
#include "host/daemon/reports.h"
#include "host/daemon/rig_requests.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr std::int64_t kMostPoints = 20000;

void check_param_names(const rpc::Request& request) {
  static const std::map<std::string, std::vector<std::string>> methods = {
      {"status", {}},
      {"run",
       {"experiments", "session", "experimenter", "species", "preparation", "cell", "subject_id",
        "sex", "age", "genotype"}},
      {"open",
       {"session", "experimenter", "species", "preparation", "cell", "subject_id", "sex", "age",
        "genotype"}},
      {"close", {}},
      {"describe",
       {"experimenter", "species", "preparation", "cell", "subject_id", "sex", "age", "genotype"}},
      {"new_cell", {"cell"}},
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
      {"flash", {"level", "width_ms"}},
      {"light", {"level"}},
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

Json set_topics(ClientLink& connection, const Json& params, bool subscribe) {
  const std::vector<std::string>& known = Publisher::topics();
  const Json topics = params.value("topics", Json(known));
  const auto is_known = [&](const Json& topic) {
    return topic.is_string() && std::ranges::count(known, topic.get<std::string>()) > 0;
  };
  if (!topics.is_array() || !std::all_of(topics.begin(), topics.end(), is_known)) {
    refuse_params(fmt::format("\"topics\" must be a list out of {}", fmt::join(known, ", ")));
  }
  for (const Json& topic : topics) {
    if (subscribe) {
      connection.topics.insert(topic.get<std::string>());
    } else {
      connection.topics.erase(topic.get<std::string>());
    }
  }
  return {{"topics", connection.topics}};
}

Json results(const Run* run, const Job* present, const Json& params) {
  if (run == nullptr || run->jobs.empty()) throw StateError("nothing has been run yet");
  const Job* job = present != nullptr ? present : run->last_job;
  if (job == nullptr) job = run->jobs.front().get();
  if (params.contains("experiment")) {
    const std::int64_t number = count_param(params, "experiment", std::ssize(run->jobs));
    job = run->jobs[static_cast<std::size_t>(number - 1)].get();
  }
  Detail detail{.max_points = kDisplayPoints};
  if (params.contains("max_points")) {
    detail.max_points = static_cast<std::size_t>(count_param(params, "max_points", kMostPoints));
  }
  Json report = results_report(*job, detail);
  report["run"] = run->id;
  report["settings"] = job->setup().experiment.source.text;
  return report;
}

// Those that change the state answer with the status, once the change has been made.
template <class Source>
Task<Json> carry_out(Source& source, ClientLink& connection, const rpc::Request& request) {
  check_param_names(request);
  const std::string& method = request.method;
  const Json& params = request.params;
  if (method == "results") co_return results(source.latest_run(), source.status().job, params);
  if (method.ends_with("subscribe")) {
    co_return set_topics(connection, params, method == "subscribe");
  }
  if (method == "pause" || method == "stop") {
    method == "pause" ? source.pause() : source.stop();
    co_await source.settle();
  } else if (method == "resume") {
    source.resume();
  } else if (method == "shutdown") {
    source.shut_down();
  } else if (method != "status") {
    if constexpr (std::is_same_v<Source, Replay>) {
      throw StateError(fmt::format("this daemon replays a session, and takes no {}", method));
    } else {
      Json result = co_await carry_out_on_rig(source, method, params);
      if (!result.is_null()) co_return result;
    }
  }
  co_return status_report(source.status());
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

// Null for a notification.
template <class Source>
Task<Json> answer(Source& source, ClientLink& connection, const Json& message) {
  bool wants_answer = true;
  Json reply;
  try {
    const rpc::Request request = rpc::read_request(message);
    wants_answer = request.id.has_value();
    Json result = co_await carry_out(source, connection, request);
    reply = rpc::response(rpc::id_of(message), std::move(result));
  } catch (const std::exception&) {
    reply = rpc::error_response(rpc::id_of(message), as_rpc_error(std::current_exception()));
  }
  if (!wants_answer) reply = nullptr;
  co_return reply;
}

template <class Source>
Task<> answer_all(Source& source, std::shared_ptr<ClientLink> connection, std::string line) {
  Json message;
  try {
    message = rpc::parse_line(line);
  } catch (const rpc::Error& error) {
    connection->send(rpc::to_line(rpc::error_response({}, error)));
    co_return;
  }
  Json reply;
  if (message.is_array() && !message.empty()) {
    for (const Json& each : message) {
      Json part = co_await answer(source, *connection, each);
      if (!part.is_null()) reply.push_back(std::move(part));
    }
  } else {
    reply = co_await answer(source, *connection, message);
  }
  if (!reply.is_null()) connection->send(rpc::to_line(reply));
}

}  // namespace

Task<> answer_line(Engine& engine, std::shared_ptr<ClientLink> connection, std::string line) {
  return answer_all(engine, std::move(connection), std::move(line));
}

Task<> answer_line(Replay& replay, std::shared_ptr<ClientLink> connection, std::string line) {
  return answer_all(replay, std::move(connection), std::move(line));
}

}  // namespace photorig
