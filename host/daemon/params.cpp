#include "host/daemon/params.h"

#include <fmt/format.h>

#include <algorithm>

#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr std::size_t kLongestList = 10000;
// Their plans are all made before the answer.
constexpr std::size_t kMostExperiments = 100;

struct KeyList {
  void operator()(std::string_view key, auto&&... /*value*/) { keys.push_back(key); }
  void if_any(std::string_view key, auto&&... /*value*/) { keys.push_back(key); }

  std::vector<std::string_view> keys;
};

template <class... Params>
std::vector<std::string_view> keys_of(Verb verb, std::tuple<Params...>* /*all*/) {
  KeyList list;
  ((Params::kVerb == verb ? Params().fields(list) : void()), ...);
  return list.keys;
}

template <class Enum>
std::optional<Enum> named_by(const Json& value) {
  return value.is_string() ? from_word<Enum>(value.get_ref<const std::string&>()) : std::nullopt;
}

}  // namespace

void refuse_params(const std::string& cause) { throw rpc::Error(rpc::kInvalidParams, cause); }

void refuse_count(const char* key, std::int64_t most) {
  refuse_params(fmt::format("\"{}\" must be a whole number from 1 to {}", key, most));
}

Verb checked_verb(const rpc::Request& request) {
  const std::optional<Verb> verb = from_word<Verb>(request.method);
  if (!verb) {
    throw rpc::Error(rpc::kMethodNotFound, fmt::format("there is no method {}", request.method));
  }
  if (!request.params.is_object()) refuse_params("params must be an object");
  const std::vector<std::string_view> keys = keys_of(*verb, static_cast<call::All*>(nullptr));
  for (const auto& item : request.params.items()) {
    if (std::ranges::count(keys, item.key()) > 0) continue;
    refuse_params(fmt::format("{} takes no \"{}\"", request.method, item.key()));
  }
  return *verb;
}

const Json& ParamReader::member(const char* key) const {
  static const Json missing;
  return params_.contains(key) ? params_[key] : missing;
}

void ParamReader::operator()(const char* key, std::string& text) const {
  if (!member(key).is_string()) refuse_params(fmt::format("\"{}\" must be a string", key));
  member(key).get_to(text);
}

void ParamReader::operator()(const char* key, double& number) const {
  if (!member(key).is_number()) refuse_params(fmt::format("\"{}\" must be a number", key));
  member(key).get_to(number);
}

void ParamReader::operator()(const char* key, bool& flag) const {
  if (!member(key).is_boolean()) refuse_params(fmt::format("\"{}\" must be true or false", key));
  member(key).get_to(flag);
}

void ParamReader::operator()(const char* key, std::int64_t& count, std::int64_t most) const {
  const Json& value = member(key);
  if (!value.is_number_integer() || value < 1 || value > most) refuse_count(key, most);
  value.get_to(count);
}

void ParamReader::operator()(const char* key, std::vector<std::int64_t>& counts) const {
  const Json& list = member(key);
  const auto is_count = [](const Json& value) { return value.is_number_integer() && value >= 1; };
  if (!list.is_array() || list.size() > kLongestList ||
      !std::all_of(list.begin(), list.end(), is_count)) {
    refuse_params(
        fmt::format("\"{}\" must be a list of up to {} numbers, each from 1", key, kLongestList));
  }
  list.get_to(counts);
}

void ParamReader::operator()(const char* key, FlashSource& source) const {
  const std::optional<FlashSource> named = named_by<FlashSource>(member(key));
  if (!named) refuse_params(fmt::format(R"("{}" must be "led" or "lamp")", key));
  source = *named;
}

void ParamReader::operator()(const char* key, std::vector<Topic>& topics) const {
  const Json& list = member(key);
  for (const Json& each : list) {
    if (const std::optional<Topic> topic = named_by<Topic>(each)) topics.push_back(*topic);
  }
  if (!list.is_array() || topics.size() != list.size()) {
    refuse_params(fmt::format("\"{}\" must be a list out of trace, events, results", key));
  }
}

void ParamReader::operator()(const char* key,
                             std::vector<call::ExperimentFile>& experiments) const {
  const Json& list = member(key);
  if (!list.is_array()) {
    refuse_params(fmt::format(R"("{}" must be a list of {{"name", "text"}})", key));
  }
  if (list.size() > kMostExperiments) {
    throw InputError(fmt::format("one request may have at most {} experiments", kMostExperiments));
  }
  for (const Json& each : list) experiments.push_back(params_as<call::ExperimentFile>(each));
}

}  // namespace photorig
