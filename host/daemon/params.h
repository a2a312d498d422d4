// A request's parameters, each checked as it is read. All throw rpc::Error.
#pragma once

#include <cstdint>
#include <filesystem>
#include <limits>
#include <string>
#include <vector>

#include "protocols/control/calls.h"
#include "protocols/control/rpc.h"

namespace photorig {

[[noreturn]] void refuse_params(const std::string& cause);

// Refuses a verb that there is not, and a key that it does not take.
Verb checked_verb(const rpc::Request& request);

class ParamReader {
 public:
  explicit ParamReader(const Json& params) : params_(params) {}

  void operator()(const char* key, std::string& text) const;
  void operator()(const char* key, double& number) const;
  void operator()(const char* key, bool& flag) const;
  // From 1 to `most`.
  void operator()(const char* key, std::int64_t& count,
                  std::int64_t most = std::numeric_limits<int>::max()) const;
  void operator()(const char* key, std::vector<std::int64_t>& counts) const;
  void operator()(const char* key, FlashSource& source) const;
  void operator()(const char* key, std::vector<Topic>& topics) const;
  void operator()(const char* key, std::vector<call::ExperimentFile>& experiments) const;

  template <class Value>
  void if_any(const char* key, std::optional<Value>& value, auto... most) const {
    if (params_.contains(key)) (*this)(key, value.emplace(), most...);
  }

 private:
  const Json& member(const char* key) const;

  const Json& params_;
};

template <class Params>
Params params_as(const Json& json) {
  Params params;
  const ParamReader reader(json);
  params.fields(reader);
  return params;
}

[[noreturn]] void refuse_count(const char* key, std::int64_t most);

}  // namespace photorig
