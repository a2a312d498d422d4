// What experiments have found out about a cell, for the plans and analyses of later ones. Facts are
// never stored: like all results, they follow from the recorded sweeps.
#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace photorig {

// The methods that share a kind of fact derive it from this.
struct CellFact {
  virtual ~CellFact() = default;

  int experiment = 0;
  std::string input;  // the electrode's name
};

class CellFacts {
 public:
  void add(std::shared_ptr<const CellFact> fact) { facts_.push_back(std::move(fact)); }
  void add(const CellFacts& more) {
    facts_.insert(facts_.end(), more.facts_.begin(), more.facts_.end());
  }

  // The latest of that kind and electrode that `suits`. Null if there is none.
  template <class Fact, class Suits>
  std::shared_ptr<const Fact> latest(std::string_view input, const Suits& suits) const {
    for (auto each = facts_.rbegin(); each != facts_.rend(); ++each) {
      auto fact = std::dynamic_pointer_cast<const Fact>(*each);
      if (fact && fact->input == input && suits(*fact)) return fact;
    }
    return nullptr;
  }

 private:
  std::vector<std::shared_ptr<const CellFact>> facts_;
};

}  // namespace photorig
