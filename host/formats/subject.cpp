#include "host/formats/subject.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <map>

#include "host/formats/age.h"
#include "host/formats/species.h"
#include "host/formats/text.h"

namespace photorig {
namespace {

constexpr std::string_view kTaxonLink = "http://purl.obolibrary.org/obo/NCBITaxon_";
constexpr int kMouse = 10090;
constexpr int kRat = 10116;
constexpr int kElegans = 6239;

std::string plain(std::string_view text) {
  return fmt::format("{}", fmt::join(words_of(text), " "));
}

// From the link, "NCBITaxon:7460" or "NCBI:txid7460".
std::optional<int> taxon_in(std::string text) {
  text = plain(text);
  if (text.ends_with('/')) text.pop_back();
  for (const std::string_view mark : {"ncbitaxon_", "ncbitaxon:", "txid"}) {
    const std::size_t at = text.find(mark);
    if (at == text.npos) continue;
    int taxon = 0;
    const char* end = text.data() + text.size();
    if (std::from_chars(text.data() + at + mark.size(), end, taxon).ptr == end && taxon > 0)
      return taxon;
  }
  return std::nullopt;
}

// NWB has letters of their own for the two sexes of C. elegans.
std::optional<std::string> sex_letter(std::string_view text, bool is_elegans) {
  static const std::map<std::string, std::string> usual = {{"f", "F"},
                                                           {"female", "F"},
                                                           {"♀", "F"},
                                                           {"m", "M"},
                                                           {"male", "M"},
                                                           {"♂", "M"},
                                                           {"hermaphrodite", "O"},
                                                           {"o", "O"},
                                                           {"other", "O"},
                                                           {"u", "U"},
                                                           {"?", "U"},
                                                           {"unknown", "U"},
                                                           {"unsexed", "U"},
                                                           {"not known", "U"},
                                                           {"undetermined", "U"},
                                                           {"not determined", "U"}};
  static const std::map<std::string, std::string> elegans = {
      {"xo", "XO"}, {"m", "XO"}, {"male", "XO"}, {"xx", "XX"}, {"hermaphrodite", "XX"}};
  const auto& letters = is_elegans ? elegans : usual;
  const auto found = letters.find(plain(text));
  return found == letters.end() ? std::nullopt : std::optional(found->second);
}

std::string for_shell(const std::string& path) {
  const auto is_safe = [](unsigned char c) {
    return std::isalnum(c) != 0 ||
           std::string_view("._-/+").find(static_cast<char>(c)) != std::string_view::npos;
  };
  if (std::ranges::all_of(path, is_safe)) return path;
  std::string quoted = "'";
  for (const char letter : path) quoted += letter == '\'' ? "'\\''" : std::string(1, letter);
  return quoted + "'";
}

}  // namespace

ArchiveSubject archive_subject(const About& about) {
  ArchiveSubject subject{
      .id = about.subject_id, .species = about.species, .sex = about.sex, .age = about.age};
  const auto lack = [&](std::string_view what, const std::string& said, std::string_view fault,
                        std::string_view advice, const char* option) {
    subject.lacks.push_back({words_of(said).empty()
                                 ? fmt::format("the {} is missing ({})", what, advice)
                                 : fmt::format("the {} \"{}\" {} ({})", what, said, fault, advice),
                             option});
  };

  // DANDI names its folders and files after the id.
  if (words_of(subject.id).empty() || subject.id.find('/') != std::string::npos)
    lack("subject id", subject.id, "has a slash", "give any name without \"/\"", "--subject-id ID");

  std::optional<int> taxon = taxon_in(about.species);
  const Species* species = taxon ? find_species(*taxon) : find_species(about.species);
  if (species != nullptr) taxon = species->taxon;
  if (species != nullptr && species->dandi_knows_name) {
    subject.species = species->binomial;
  } else if (taxon) {
    subject.species = fmt::format("{}{}", kTaxonLink, *taxon);
  } else {
    lack("species", about.species, "has no taxon number that photorig knows",
         "give its Latin binomial or, failing that, its number at NCBI, as in NCBITaxon:7460",
         "--species SPECIES");
  }

  if (const std::optional<std::string> letter = sex_letter(about.sex, taxon == kElegans)) {
    subject.sex = *letter;
  } else {
    lack("sex", about.sex, "is none of NWB's",
         taxon == kElegans ? "give male or hermaphrodite" : "give female, male, other or unknown",
         "--sex SEX");
  }

  if (const std::optional<Age> age = parse_age(about.age, taxon == kMouse || taxon == kRat)) {
    subject.age = age->iso;
    subject.age_from_fertilisation = age->from_fertilisation;
  } else {
    lack("age", about.age, "is no length of time",
         R"(give one as in "21 days", "2-3 weeks" or "at least 1 day")", "--age AGE");
  }
  return subject;
}

std::optional<std::string> archive_warning(const ArchiveSubject& subject,
                                           const std::filesystem::path& session) {
  if (subject.lacks.empty()) return std::nullopt;
  std::vector<std::string> causes;
  std::string command = "photorig describe " + for_shell(session.string());
  for (const ArchiveSubject::Lack& lack : subject.lacks) {
    causes.push_back(lack.cause);
    command += " " + lack.option;
  }
  return fmt::format("the DANDI archive would refuse this file: {}. Export again after: {}",
                     fmt::join(causes, "; "), command);
}

}  // namespace photorig
