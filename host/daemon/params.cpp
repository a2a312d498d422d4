#include "host/daemon/params.h"

#include <fmt/format.h>

#include <algorithm>

#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr std::size_t kLongestList = 10000;
// Their plans are all made before the answer.
constexpr std::size_t kMostExperiments = 100;

const Json& member(const Json& params, const char* name) {
  static const Json missing;
  return params.is_object() && params.contains(name) ? params[name] : missing;
}

}  // namespace

void refuse_params(const std::string& cause) { throw rpc::Error(rpc::kInvalidParams, cause); }

std::string text_param(const Json& params, const char* name) {
  const Json& value = member(params, name);
  if (!value.is_string()) refuse_params(fmt::format("\"{}\" must be a string", name));
  return value;
}

double number_param(const Json& params, const char* name) {
  const Json& value = member(params, name);
  if (!value.is_number()) refuse_params(fmt::format("\"{}\" must be a number", name));
  return value;
}

bool flag_param(const Json& params, const char* name) {
  const Json& value = member(params, name);
  if (!value.is_boolean()) refuse_params(fmt::format("\"{}\" must be true or false", name));
  return value;
}

std::int64_t count_param(const Json& params, const char* name, std::int64_t most) {
  const Json& value = member(params, name);
  if (!value.is_number_integer() || value < 1 || value > most) {
    refuse_params(fmt::format("\"{}\" must be a whole number from 1 to {}", name, most));
  }
  return value;
}

std::vector<std::int64_t> counts_param(const Json& params, const char* name) {
  const Json& list = member(params, name);
  const auto is_count = [](const Json& value) { return value.is_number_integer() && value >= 1; };
  if (!list.is_array() || list.size() > kLongestList ||
      !std::all_of(list.begin(), list.end(), is_count)) {
    refuse_params(
        fmt::format("\"{}\" must be a list of up to {} numbers, each from 1", name, kLongestList));
  }
  return list;
}

std::filesystem::path path_param(const Json& params, const char* name) {
  std::filesystem::path path = text_param(params, name);
  if (!path.is_absolute() || path.native().find('\0') != std::string::npos) {
    refuse_params(fmt::format("\"{}\" must be an absolute path", name));
  }
  return path;
}

SourceText experiment_param(const Json& object) {
  std::string text = text_param(object, "text");
  return {object.contains("name") ? text_param(object, "name") : "experiment", std::move(text)};
}

std::vector<SourceText> experiments_param(const Json& params) {
  const Json& list = member(params, "experiments");
  if (!list.is_array()) refuse_params(R"("experiments" must be a list of {"name", "text"})");
  if (list.size() > kMostExperiments) {
    throw InputError(fmt::format("one request may have at most {} experiments", kMostExperiments));
  }
  std::vector<SourceText> experiments;
  for (const Json& each : list) experiments.push_back(experiment_param(each));
  return experiments;
}

}  // namespace photorig
