#include "host/formats/species.h"

#include <algorithm>
#include <array>
#include <string>
#include <vector>

#include "host/formats/text.h"

namespace photorig {
namespace {

// The numbers are those of NCBI's names.dmp. Names such as "bee", "blowfly" or "horseshoe crab"
// cover several species, and are left out.
constexpr auto kSpecies = std::to_array<Species>({
    {7460, "Apis mellifera", "honey bee;honeybee;european honey bee;western honey bee;"},
    {7461, "Apis cerana"},
    {30195, "Bombus terrestris", "buff-tailed bumblebee;"},
    {132113, "Bombus impatiens"},
    {115081, "Megalopta genalis"},
    {7227, "Drosophila melanogaster", "fruit fly;", true},
    {7373, "Calliphora vicina", "calliphora erythrocephala;"},
    {27454, "Calliphora vomitoria"},
    {7370, "Musca domestica", "house fly;housefly;"},
    {13632, "Lucilia sericata"},
    {7375, "Lucilia cuprina"},
    {198635, "Eristalis tenax", "drone fly;"},
    {7159, "Aedes aegypti"},
    {7165, "Anopheles gambiae"},
    {7004, "Locusta migratoria", "migratory locust;"},
    {7010, "Schistocerca gregaria", "desert locust;"},
    {6978, "Periplaneta americana", "american cockroach;"},
    {6999, "Gryllus bimaculatus", "two-spotted cricket;"},
    {7022, "Carausius morosus", "indian stick insect;"},
    {66420, "Papilio xuthus"},
    {64459, "Pieris rapae"},
    {13037, "Danaus plexippus", "monarch butterfly;"},
    {171605, "Vanessa cardui", "painted lady;"},
    {33431, "Heliconius erato"},
    {7130, "Manduca sexta", "tobacco hawkmoth;"},
    {283834, "Deilephila elpenor", "elephant hawk-moth;"},
    {524428, "Macroglossum stellatarum"},
    {7091, "Bombyx mori"},
    {7070, "Tribolium castaneum", "red flour beetle;"},
    {6850, "Limulus polyphemus", "limulus;atlantic horseshoe crab;"},
    {6928, "Cupiennius salei"},
    {6728, "Procambarus clarkii", "red swamp crayfish;"},
    {6759, "Carcinus maenas"},
    {205593, "Hermissenda crassicornis"},
    {6610, "Sepia officinalis", "common cuttlefish;"},
    {6645, "Octopus vulgaris", "common octopus;"},
    {6239, "Caenorhabditis elegans", "", true},
    {7757, "Petromyzon marinus", "sea lamprey;"},
    {7955, "Danio rerio", "zebrafish;zebra fish;", true},
    {7957, "Carassius auratus", "goldfish;"},
    {7962, "Cyprinus carpio", "common carp;"},
    {8022, "Oncorhynchus mykiss", "rainbow trout;"},
    {8305, "Ambystoma tigrinum", "tiger salamander;"},
    {8296, "Ambystoma mexicanum", "axolotl;"},
    {42757, "Necturus maculosus", "mudpuppy;"},
    {8355, "Xenopus laevis", "african clawed frog;"},
    {8386, "Rhinella marina", "bufo marinus;cane toad;"},
    {8384, "Bufo bufo", "common toad;"},
    {8407, "Rana temporaria", "common frog;"},
    {8404, "Rana pipiens", "lithobates pipiens;northern leopard frog;"},
    {8400, "Rana catesbeiana", "lithobates catesbeianus;bullfrog;"},
    {34903, "Trachemys scripta", "pseudemys scripta;red-eared slider;"},
    {36310, "Gekko gecko", "tokay;"},
    {9031, "Gallus gallus", "chicken;"},
    {10090, "Mus musculus", "mouse;house mouse;", true},
    {10116, "Rattus norvegicus", "rat;norway rat;", true},
    {10141, "Cavia porcellus", "guinea pig;"},
    {43179, "Ictidomys tridecemlineatus", "spermophilus tridecemlineatus;"},
    {9986, "Oryctolagus cuniculus", "rabbit;"},
    {9685, "Felis catus", "cat;"},
    {9823, "Sus scrofa", "pig;"},
    {9913, "Bos taurus", "cattle;cow;"},
    {9544, "Macaca mulatta", "rhesus monkey;rhesus macaque;", true},
    {9541, "Macaca fascicularis", "cynomolgus monkey;"},
    {9545, "Macaca nemestrina", "pig-tailed macaque;", true},
    {9483, "Callithrix jacchus", "common marmoset;", true},
    {9606, "Homo sapiens", "human;", true},
});

// "a. mellifera", "apis mellifera carnica" and "apis mellifera (worker)", but no hybrid or choice.
bool spells(const std::vector<std::string>& words, const std::vector<std::string>& binomial) {
  if (words.size() < 2 || binomial.size() != 2 || words[1] != binomial[1]) return false;
  const std::string initial = binomial[0].substr(0, 1);
  // M. domestica is also the opossum.
  const bool shortened =
      (words[0] == initial || words[0] == initial + ".") && words[1] != "domestica";
  if (words[0] != binomial[0] && !shortened) return false;
  return words.size() == 2 || (words.size() == 3 && words[2] != "hybrid") ||
         (words[2].starts_with('(') && words.back().ends_with(')'));
}

bool is_called(const Species& species, const std::vector<std::string>& words) {
  if (spells(words, words_of(species.binomial))) return true;
  for (std::string_view rest = species.other_names; !rest.empty();) {
    const std::size_t end = rest.find(';');
    if (words == words_of(rest.substr(0, end))) return true;
    rest.remove_prefix(end + 1);
  }
  return false;
}

}  // namespace

const Species* find_species(std::string_view name) {
  const std::vector<std::string> words = words_of(name);
  const auto found = std::ranges::find_if(
      kSpecies, [&](const Species& species) { return is_called(species, words); });
  return found == kSpecies.end() ? nullptr : &*found;
}

const Species* find_species(int taxon) {
  const auto found = std::ranges::find(kSpecies, taxon, &Species::taxon);
  return found == kSpecies.end() ? nullptr : &*found;
}

}  // namespace photorig
