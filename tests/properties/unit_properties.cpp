// Units of light: however one is spelled it has its size, and with anything unknown in it, none.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "host/import/spectrum_unit.h"
#include "host/import/units.h"
#include "tests/properties/property.h"

namespace photorig::test {
namespace {

struct SpelledPart {
  std::string text;
  double size;  // in W, photons, cm or nm
  int power = 1;
};

std::string any_micro() { return any_of<std::string>({"u", "µ", "μ", "Μ", "micro"}); }

struct SpelledUnit {
  bool is_energy = perhaps();
  SpelledPart amount =
      is_energy ? any_of<SpelledPart>(
                      {{"W", 1}, {"mW", 1e-3}, {any_micro() + "W", 1e-6}, {"nanowatts", 1e-9}})
                : any_of<SpelledPart>(
                      {{"photons", 1}, {"quanta", 1}, {any_micro() + "mol", 6.02214076e17}});
  std::vector<SpelledPart> divisors = {
      any_of<SpelledPart>(
          {{"m", 100, 2}, {"cm", 1, 2}, {"mm", 0.1, 2}, {any_micro() + "m", 1e-4, 2}}),
      any_of<SpelledPart>({{"nm", 1}, {any_micro() + "m", 1e3}})};
  int decade = perhaps() ? 0 : static_cast<int>(any_from(1, 18));

  SpelledUnit() {
    if (!is_energy) divisors.push_back(any_of<SpelledPart>({{"s", 1}, {"sec", 1}, {"ms", 1e-3}}));
    std::swap(divisors[0], divisors[any_below(divisors.size())]);
  }

  double size() const {
    double size = amount.size * std::pow(10.0, decade);
    for (const SpelledPart& part : divisors) size /= std::pow(part.size, part.power);
    return size;
  }

  std::string header() const {
    struct WayOfWriting {
      const char* before;
      const char* once;
      const char* twice;
    };
    const auto style = any_of<WayOfWriting>({{"/", "", "2"},
                                             {" / ", "", "^2"},
                                             {"/", "", "²"},
                                             {" per ", "", "**2"},
                                             {" ", "-1", "-2"},
                                             {"·", "⁻¹", "⁻²"},
                                             {"*", "^-1", "^(-2)"},
                                             {"_", "", "2"},
                                             {".", ".1", ".2"}});
    std::string text =
        decade == 0 ? ""
                    : fmt::format("{}{} ", any_of({"10^", "1e", "1E+", "x10^", "×10**"}), decade);
    text += amount.text;
    for (const SpelledPart& part : divisors)
      text += style.before + part.text + (part.power == 1 ? style.once : style.twice);
    text = fmt::format(
        fmt::runtime(any_of({"{}", "Flux ({})", "LED 3 [{}]", "E / ({})", "Lamp, {}"})), text);
    if (perhaps()) {
      for (char& letter : text)
        letter = letter >= 'a' && letter <= 'z' ? static_cast<char>(letter - 'a' + 'A') : letter;
    }
    return text;
  }
};

}  // namespace

TEST_CASE("any unit of light in any spelling has the size of its parts") {
  holds_always([] {
    const SpelledUnit spelled;
    const std::string header = spelled.header();
    RC_LOG() << header;
    const SpectrumUnit unit = spectrum_unit_in(header);
    RC_ASSERT(unit.quantity == (spelled.is_energy ? Quantity::kEnergy : Quantity::kQuanta));
    RC_ASSERT(std::abs(unit.size.value_or(0) / spelled.size() - 1) < 1e-12);
    // So has the unit as we print it.
    RC_ASSERT(std::abs(spectrum_unit_in(unit.text).size.value_or(0) / spelled.size() - 1) < 1e-12);
  });
}

TEST_CASE("a unit of light with any part more, or without its area, has no size") {
  holds_always([] {
    SpelledUnit spelled;
    if (perhaps()) {
      const auto place = spelled.divisors.begin() + any_from(0, std::ssize(spelled.divisors));
      spelled.divisors.insert(
          place, {any_of<std::string>({"sr", "deg", "rod", "flash", "Hz", "s", "V"}), 1});
    } else {
      std::erase_if(spelled.divisors, [](const SpelledPart& part) { return part.power == 2; });
    }
    const std::string header = spelled.header();
    RC_LOG() << header;
    RC_ASSERT(!spectrum_unit_in(header).size.has_value());
  });
}

TEST_CASE("any two prefixes convert by the decades between them") {
  holds_always([] {
    const auto any_prefix = [] {
      return any_of<SpelledPart>(
          {{"", 1}, {"m", 1e-3}, {"Milli", 1e-3}, {any_micro(), 1e-6}, {"n", 1e-9}, {"N", 1e-9}});
    };
    const SpelledPart from = any_prefix();
    const SpelledPart to = any_prefix();
    const auto base = any_of<std::string>({"V", "v", "A", "s", "volts", "seconds", "W"});
    RC_LOG() << from.text << base << " " << to.text << base;
    const double factor = conversion_factor(from.text + base, to.text + base).value_or(0);
    RC_ASSERT(std::abs(factor * to.size / from.size - 1) < 1e-12);
    RC_ASSERT(!conversion_factor(from.text + base, to.text + "mol").has_value());
  });
}

}  // namespace photorig::test
