// The animals that photoreceptor labs work on, by their numbers in NCBI's taxonomy.
#pragma once

#include <string_view>

namespace photorig {

struct Species {
  int taxon = 0;
  std::string_view binomial;
  std::string_view other_names;   // in lower case, each followed by ";"
  bool dandi_knows_name = false;  // for any other, DANDI needs the link
};

// Takes a binomial, also shortened or with a subspecies, or a name that means only this species.
const Species* find_species(std::string_view name);
const Species* find_species(int taxon);

}  // namespace photorig
