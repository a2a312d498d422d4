// Text, tables and figures that flow down the A4 pages of a PDF.
#pragma once

#include <QPdfWriter>
#include <span>
#include <string>
#include <vector>

#include "host/gui/plot.h"

namespace photorig::gui {

class Pages {
 public:
  using Row = std::vector<std::string>;
  enum class Face { kTitle, kHeading, kSubheading, kBody, kSmall, kCode, kWarning };
  struct Line {
    std::string words;
    Face face = Face::kBody;
  };
  struct Block {
    std::vector<Line> lines;
    Figure figure;  // beside them, if it has a panel
  };

  // `footer` stands on every page. The PDF is complete when this object has gone.
  Pages(QIODevice& file, std::string footer);

  // Any text is set as it is. A heading stays with what follows it.
  void text(const std::string& words, Face face);
  void figure(const Figure& figure);
  // One under the other on what is left of this page, and smaller if they would not fit.
  void blocks(std::span<const Block> blocks);
  // Names and their values, which may be long.
  void facts(const std::vector<Row>& rows);
  // The header is repeated on each page. A last column of sentences is wrapped.
  void table(const std::string& title, const Row& header, const std::vector<Row>& rows);
  void new_page();
  // Begins one unless so much is left, in 96ths of an inch.
  void make_room(double height);

 private:
  void write_footer();
  void write(const std::string& words, Face face, double left, double width);
  // Returns its height. Without a `place` it is only measured.
  double set_block(const Block& block, double width, double figure_height,
                   std::optional<QPointF> place);
  void rule();

  QPdfWriter pdf_;
  FigurePainter painter_;
  std::string footer_;
  int page_ = 1;
  int figures_ = 0;
  double y_;
};

}  // namespace photorig::gui
