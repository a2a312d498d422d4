// The variables of a MATLAB file of version 4 to 7, in either byte order.
//
// This is a reader of its own over zlib, since libmatio 1.5.23 does not compare a compressed
// variable's checksum: after one changed bit it gives wrong numbers and no error. It would also
// load HDF5 into every command, and reads only from the disk, not from a pipe or the fuzzer. The
// price is version 7.3, which is HDF5 and is only named.
#pragma once

#include <string>
#include <vector>

#include "host/import/byte_source.h"

namespace photorig {

inline constexpr std::size_t kMaxMatArrays = 100'000;
inline constexpr int kMaxMatDepth = 16;

struct MatArray {
  enum class Kind { kNumbers, kText, kCells, kStruct, kOther };

  std::string name;  // empty for a cell
  Kind kind = Kind::kOther;
  std::size_t rows = 0;
  std::size_t columns = 0;
  std::vector<double> numbers;  // column after column
  std::string text;             // for kOther, what it is, as in "complex"
  std::vector<MatArray> parts;  // the cells or the fields
};

bool is_mat(const ByteSource& file);
// Throws InputError.
std::vector<MatArray> read_mat(const ByteSource& file);

}  // namespace photorig
