// A session with its methods: the analyses that the daemon made, made again.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "host/methods/analysis.h"
#include "host/session/session_reader.h"

namespace photorig {

class AnalysedSession : public SessionReader {
 public:
  using SessionReader::SessionReader;

  AnalysisSetup setup(int experiment);
  // Feeds the sweeps to a new analysis, as the daemon did, and then each to `also`.
  std::unique_ptr<Analysis> analyse(int experiment,
                                    const std::function<void(const Sweep&)>& also = {});
  // From now on, analyse() reads every scan at these criteria.
  void use_criteria(std::vector<double> criteria) { criteria_ = std::move(criteria); }
  // From now on, analyses correct nothing.
  void use_raw() { raw_ = true; }
  // From now on, they are of that input alone. Throws InputError if the rig had none such.
  void use_input(std::string_view name);
  // What `work` returns, with the warnings of the checks on all that it has analysed.
  template <class Work>
  auto with_checks(const Work& work) {
    check_warnings_.emplace();
    auto result = work();
    result.warnings.insert(result.warnings.end(), check_warnings_->begin(), check_warnings_->end());
    check_warnings_.reset();
    return result;
  }

 private:
  AnalysisSetup setup_of_all_inputs(int experiment);
  CellFacts known_before(int experiment);
  void feed(Analysis& analysis, const std::function<void(const Sweep&)>& also);

  std::map<int, CellFacts> left_by_;  // each experiment that has been analysed for a later one
  std::vector<double> criteria_;
  bool raw_ = false;
  std::optional<std::size_t> channel_;
  std::optional<std::vector<std::string>> check_warnings_;
};

}  // namespace photorig
