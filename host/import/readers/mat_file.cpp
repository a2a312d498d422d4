#include "host/import/readers/mat_file.h"

#include <fmt/format.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cstring>
#include <optional>

#include "host/import/binary_fields.h"
#include "host/import/readers/traces.h"

namespace photorig {
namespace {

using Kind = MatArray::Kind;

// The numbers that the format gives to kinds of data, and to classes of array.
enum Type : std::uint32_t {
  kInt8 = 1,
  kUint8,
  kInt16,
  kUint16,
  kInt32,
  kUint32,
  kSingle,
  kDouble = 9,
  kInt64 = 12,
  kUint64,
  kMatrix,
  kCompressed,
  kUtf8,
  kUtf16,
  kUtf32
};
enum Class : std::uint32_t {
  kCellClass = 1,
  kStructClass,
  kCharClass = 4,
  kSparseClass,
  kFirstNumeric,
  kLastNumeric = 15,
  kOpaqueClass = 17
};

constexpr std::size_t kHeaderBytes = 128;
constexpr std::size_t kChunkBytes = 1 << 14;

[[noreturn]] void refuse_damage(const ByteSource& file, std::string_view damage) {
  file.refuse(fmt::format("the MAT file is damaged: {}", damage));
}

template <class Number>
Number decoded(const char* bytes, bool swapped) {
  std::array<char, sizeof(Number)> copy{};
  std::memcpy(copy.data(), bytes, copy.size());
  if (swapped) std::ranges::reverse(copy);
  return std::bit_cast<Number>(copy);
}

// Calls use(Number()) for the type. False if it is not one of numbers.
template <class Use>
bool with_number_type(std::uint32_t type, Use use) {
  switch (type) {
    case kInt8:
      return use(std::int8_t{}), true;
    case kUint8:
    case kUtf8:
      return use(std::uint8_t{}), true;
    case kInt16:
      return use(std::int16_t{}), true;
    case kUint16:
    case kUtf16:
      return use(std::uint16_t{}), true;
    case kInt32:
      return use(std::int32_t{}), true;
    case kUint32:
    case kUtf32:
      return use(std::uint32_t{}), true;
    case kSingle:
      return use(float{}), true;
    case kDouble:
      return use(double{}), true;
    case kInt64:
      return use(std::int64_t{}), true;
    case kUint64:
      return use(std::uint64_t{}), true;
    default:
      return false;
  }
}

std::size_t bytes_of(std::uint32_t type) {
  std::size_t bytes = 0;
  with_number_type(type, [&](auto number) { bytes = sizeof number; });
  return bytes;
}

// The bytes of one variable from first to last, inflated if they are compressed.
class VariableBytes {
 public:
  VariableBytes(const ByteSource& file, std::uint64_t offset, std::uint64_t size, bool compressed)
      : file_(file), offset_(offset), left_(size), compressed_(compressed) {
    if (size > file.size() - offset) {
      file.refuse(fmt::format("the file is cut off or damaged: it has {} bytes, and needs {}",
                              file.size(), offset + size));
    }
    if (compressed && inflateInit(&stream_) != Z_OK) throw std::bad_alloc();
  }
  ~VariableBytes() {
    if (compressed_) inflateEnd(&stream_);
  }
  VariableBytes(const VariableBytes&) = delete;
  VariableBytes& operator=(const VariableBytes&) = delete;

  std::uint64_t position() const { return position_; }
  // Deflate shrinks nothing by more than 1032 times.
  std::uint64_t most_left() const { return compressed_ ? 1032 * (left_ + input_.size()) : left_; }

  std::string read(std::size_t count) {
    position_ += count;
    std::string bytes = compressed_ ? inflated(count) : stored(count);
    if (bytes.size() < count) refuse_damage(file_, "a variable ends before its contents do");
    return bytes;
  }

  void skip_to(std::uint64_t position) {
    while (position_ < position) read(std::min<std::uint64_t>(position - position_, kChunkBytes));
  }

  // zlib compares the checksum only at the end.
  void check_sum() {
    while (compressed_ && !ended_) {
      if (inflated(kChunkBytes).empty() && !ended_) refuse_damage(file_, "a variable has no end");
    }
  }

 private:
  std::string stored(std::uint64_t most) {
    std::string bytes = file_.read(offset_, std::min(most, left_));
    offset_ += bytes.size();
    left_ -= bytes.size();
    return bytes;
  }

  std::string inflated(std::size_t most) {
    std::string bytes(most, '\0');
    stream_.next_out = reinterpret_cast<Bytef*>(bytes.data());
    stream_.avail_out = static_cast<uInt>(most);
    while (stream_.avail_out > 0 && !ended_) {
      if (stream_.avail_in == 0) {
        input_ = stored(kChunkBytes);
        stream_.next_in = reinterpret_cast<Bytef*>(input_.data());
        stream_.avail_in = static_cast<uInt>(input_.size());
      }
      const int result = inflate(&stream_, Z_NO_FLUSH);
      if (result == Z_BUF_ERROR) break;
      ended_ = result == Z_STREAM_END;
      if (result != Z_OK && !ended_) refuse_damage(file_, "a variable cannot be uncompressed");
    }
    bytes.resize(most - stream_.avail_out);
    return bytes;
  }

  const ByteSource& file_;
  std::uint64_t offset_;
  std::uint64_t left_;
  bool compressed_;
  std::uint64_t position_ = 0;
  z_stream stream_{};
  std::string input_;
  bool ended_ = false;
};

// Enough for a name or a unit.
std::string text_of(const std::vector<double>& codes, bool is_utf8) {
  std::string text;
  for (std::size_t i = 0; i < std::min<std::size_t>(codes.size(), 100); ++i) {
    const auto code = codes[i] >= 0 && codes[i] < 0x800 ? static_cast<unsigned>(codes[i]) : 0x3FU;
    if (code >= 0x80 && !is_utf8) text += static_cast<char>(0xC0 | code >> 6);
    text += static_cast<char>(code < 0x80 || is_utf8 ? code : 0x80 | (code & 0x3F));
  }
  return padded_name(text);
}

// Version 4 has no signature. Each matrix opens with a code whose digits give its byte order,
// precision and kind, then its sizes, whether it is complex, and its name.
struct OldHeading {
  bool swapped;
  std::uint32_t type;
  std::uint32_t kind;
  std::uint32_t rows;
  std::uint32_t columns;
  bool is_complex;
  std::string name;
  std::size_t bytes;
};

std::optional<OldHeading> old_heading(const ByteSource& file, std::uint64_t offset) {
  constexpr std::array kTypes = {kDouble, kSingle, kInt32, kInt16, kUint16, kUint8};
  const std::string bytes = file.read(offset, std::min<std::uint64_t>(file.size() - offset, 148));
  if (bytes.size() < 22) return std::nullopt;
  const bool swapped = decoded<std::uint32_t>(bytes.data(), true) / 100 == 10;
  const auto word = [&](std::size_t i) { return decoded<std::uint32_t>(&bytes[4 * i], swapped); };
  const std::uint32_t code = word(0) - (swapped ? 1000 : 0);
  const std::size_t end = std::size_t{20} + word(4);
  if (code / 10 >= kTypes.size() || code % 10 > 2 || word(3) > 1 || end < 22 ||
      end > bytes.size() || std::isalpha(static_cast<unsigned char>(bytes[20])) == 0 ||
      bytes[end - 1] != 0) {
    return std::nullopt;
  }
  return OldHeading{swapped,
                    kTypes[code / 10],
                    code % 10,
                    word(1),
                    word(2),
                    word(3) == 1,
                    padded_name(bytes.substr(20, word(4))),
                    end};
}

class MatReader {
 public:
  explicit MatReader(const ByteSource& file) : file_(file) {}

  std::vector<MatArray> read_version_4() {
    std::vector<MatArray> variables;
    for (std::uint64_t offset = 0; offset < file_.size();) {
      const std::optional<OldHeading> its = old_heading(file_, offset);
      if (!its) file_.refuse("the MAT file is cut off or damaged: a variable has no heading");
      swapped_ = its->swapped;
      count_array();
      const std::uint64_t count = std::uint64_t{its->rows} * its->columns;
      count_values(count);
      const std::uint64_t size = count * bytes_of(its->type) * (its->is_complex ? 2 : 1);
      VariableBytes bytes(file_, offset + its->bytes, size, false);
      MatArray array{its->name, Kind::kNumbers, its->rows, its->columns};
      if (its->is_complex || its->kind == 2) {
        array = {.name = its->name, .text = its->is_complex ? "complex" : "sparse"};
      } else {
        array.numbers = read_numbers(bytes, its->type, count);
        if (its->kind == 1) make_text(array, false);
      }
      variables.push_back(std::move(array));
      offset += its->bytes + size;
    }
    return variables;
  }

  std::vector<MatArray> read_version_5() {
    const std::string header = file_.read(0, kHeaderBytes);
    swapped_ = header.ends_with("MI");
    if (decoded<std::uint16_t>(&header[124], swapped_) == 0x200 ||
        header.starts_with("MATLAB 7.3")) {
      file_.refuse(
          "this MAT file is of version 7.3, which is HDF5 and is not read. Load it in MATLAB, "
          "and save it again with save('new.mat', '-v7')");
    }
    std::vector<MatArray> variables;
    for (std::uint64_t offset = kHeaderBytes; offset < file_.size();) {
      const std::string tag = file_.read(offset, 8);
      const bool compressed = decoded<std::uint32_t>(tag.data(), swapped_) == kCompressed;
      const std::uint64_t size = decoded<std::uint32_t>(&tag[4], swapped_);
      VariableBytes bytes(file_, offset + (compressed ? 8 : 0), size + (compressed ? 0 : 8),
                          compressed);
      MatArray array = read_array(bytes, 1);
      if (array.kind != Kind::kOther) bytes.check_sum();
      // The one without a name holds what MATLAB knows of the file's objects.
      if (!array.name.empty()) variables.push_back(std::move(array));
      offset += 8 + size;
    }
    return variables;
  }

 private:
  struct Tag {
    std::uint32_t type;
    std::uint32_t size;
    std::uint64_t padded_end;
  };

  // Contents of up to four bytes share their eight with the tag.
  Tag read_tag(VariableBytes& bytes) const {
    const auto word = [&] { return decoded<std::uint32_t>(bytes.read(4).data(), swapped_); };
    const std::uint32_t first = word();
    if (first >> 16 > 4) refuse_damage(file_, "a variable holds data of no known type");
    if (first >> 16 != 0) return {first & 0xFFFF, first >> 16, bytes.position() + 4};
    const std::uint32_t size = word();
    return {first, size, bytes.position() + (std::uint64_t{size} + 7) / 8 * 8};
  }

  // Flags, sizes or names.
  std::string read_short(VariableBytes& bytes) const {
    const Tag tag = read_tag(bytes);
    if (tag.size > 64 * kMaxMatArrays) refuse_damage(file_, "a variable's heading is too long");
    std::string contents = bytes.read(tag.size);
    bytes.skip_to(tag.padded_end);
    return contents;
  }

  std::vector<std::uint32_t> read_words(VariableBytes& bytes, std::size_t least) const {
    const std::string contents = read_short(bytes);
    std::vector<std::uint32_t> words(contents.size() / 4);
    for (std::size_t i = 0; i < words.size(); ++i)
      words[i] = decoded<std::uint32_t>(&contents[4 * i], swapped_);
    if (words.size() < least) refuse_damage(file_, "a variable's heading is too short");
    return words;
  }

  // Memory is taken only for what the bytes that are left could hold.
  std::vector<double> read_numbers(VariableBytes& bytes, std::uint32_t type,
                                   std::uint64_t count) const {
    std::vector<double> numbers;
    with_number_type(type, [&]<class Number>(Number) {
      numbers.reserve(std::min(count, bytes.most_left() / sizeof(Number)));
      while (numbers.size() < count) {
        const std::string chunk = bytes.read(
            std::min<std::uint64_t>((count - numbers.size()) * sizeof(Number), kChunkBytes));
        for (std::size_t at = 0; at < chunk.size(); at += sizeof(Number))
          numbers.push_back(static_cast<double>(decoded<Number>(&chunk[at], swapped_)));
      }
    });
    return numbers;
  }

  static void make_text(MatArray& array, bool is_utf8) {
    array.kind = Kind::kText;
    if (array.rows == 1) array.text = text_of(array.numbers, is_utf8);
    array.numbers = {};
  }

  MatArray read_array(VariableBytes& bytes, int depth) {
    if (depth > kMaxMatDepth)
      file_.refuse(fmt::format("cells and structs may be nested at most {} deep", kMaxMatDepth));
    count_array();
    const Tag tag = read_tag(bytes);
    if (tag.type != kMatrix) refuse_damage(file_, "something else stands in a variable's place");
    MatArray array = tag.size == 0 ? MatArray{.kind = Kind::kNumbers} : read_contents(bytes, depth);
    if (depth > 1) bytes.skip_to(tag.padded_end);
    return array;
  }

  MatArray read_contents(VariableBytes& bytes, int depth) {
    constexpr std::uint32_t kComplexFlag = 0x800;
    const std::uint32_t flags = read_words(bytes, 1)[0];
    const std::uint32_t its_class = flags & 0xFF;
    if (its_class == kOpaqueClass)
      return {.name = padded_name(read_short(bytes)), .text = "an object, such as a table"};
    std::vector<std::uint32_t> sizes = read_words(bytes, 2);
    MatArray array{.name = padded_name(read_short(bytes))};
    // A single channel's samples by 1 by sweeps are a matrix too.
    if (sizes.size() > 2) std::erase(sizes, 1U);
    sizes.resize(std::max<std::size_t>(sizes.size(), 2), 1);
    array.rows = sizes[0];
    array.columns = sizes[1];
    const std::uint64_t count = std::uint64_t{sizes[0]} * sizes[1];
    if (sizes.size() > 2) {
      array.text = "more than two dimensions";
    } else if ((flags & kComplexFlag) != 0) {
      array.text = "complex";
    } else if (its_class == kCellClass) {
      array.kind = Kind::kCells;
      while (array.parts.size() < count) array.parts.push_back(read_array(bytes, depth + 1));
    } else if (its_class == kStructClass && count == 1) {
      read_fields(bytes, array, depth);
    } else if (its_class == kCharClass ||
               (its_class >= kFirstNumeric && its_class <= kLastNumeric)) {
      read_values(bytes, array, its_class == kCharClass);
    } else {
      array.text = its_class == kSparseClass   ? "sparse"
                   : its_class == kStructClass ? "an array of structs"
                                               : "an object";
    }
    return array;
  }

  void read_fields(VariableBytes& bytes, MatArray& array, int depth) {
    array.kind = Kind::kStruct;
    const std::size_t each = read_words(bytes, 1)[0];
    const std::string names = read_short(bytes);
    for (std::size_t at = 0; each > 0 && at + each <= names.size(); at += each) {
      array.parts.push_back(read_array(bytes, depth + 1));
      array.parts.back().name = padded_name(std::string_view(names).substr(at, each));
    }
  }

  // Whatever the class, the values are stored in the smallest type that holds them.
  void read_values(VariableBytes& bytes, MatArray& array, bool is_text) {
    array.kind = is_text ? Kind::kText : Kind::kNumbers;
    if (array.rows == 0 || array.columns == 0) return;
    const Tag tag = read_tag(bytes);
    const std::size_t each = bytes_of(tag.type);
    if (each == 0 || (!is_text && tag.size / each != array.rows * array.columns))
      refuse_damage(file_, fmt::format("the values of \"{}\" do not match its size", array.name));
    count_values(tag.size / each);
    array.numbers = read_numbers(bytes, tag.type, tag.size / each);
    if (is_text) make_text(array, tag.type == kUtf8);
  }

  void count_array() {
    if (++arrays_ <= kMaxMatArrays) return;
    file_.refuse(
        fmt::format("a MAT file may hold at most {} variables, cells and fields. Save the "
                    "sweeps by themselves, as one matrix",
                    kMaxMatArrays));
  }

  void count_values(std::uint64_t count) {
    if (count > kMaxHeldValues - values_) {
      file_.refuse(fmt::format(
          "a MAT file may hold at most {} values. Save fewer variables or sweeps", kMaxHeldValues));
    }
    values_ += count;
  }

  const ByteSource& file_;
  bool swapped_ = false;
  std::size_t arrays_ = 0;
  std::uint64_t values_ = 0;
};

// The header's words are free, but it ends in its version and the mark of its byte order.
bool is_version_5(const ByteSource& file) {
  using namespace std::string_view_literals;
  const std::string header = file.start(kHeaderBytes);
  if (header.starts_with("MATLAB 5.0 MAT-file") || header.starts_with("MATLAB 7.3 MAT-file"))
    return true;
  return header.size() == kHeaderBytes &&
         (header.ends_with("\0\1IM"sv) || header.ends_with("\0\2IM"sv) ||
          header.ends_with("\1\0MI"sv));
}

}  // namespace

bool is_mat(const ByteSource& file) { return is_version_5(file) || old_heading(file, 0); }

std::vector<MatArray> read_mat(const ByteSource& file) {
  MatReader reader(file);
  return is_version_5(file) ? reader.read_version_5() : reader.read_version_4();
}

}  // namespace photorig
