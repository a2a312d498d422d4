// Samples made ready for an HDF5 dataset without that library, and so on any thread.
#pragma once

#include <string>
#include <vector>

namespace photorig::h5 {

// A shorter list would gain less than the index of its chunks costs.
inline constexpr std::size_t kShortestCompressed = 2048;
inline constexpr std::size_t kChunkLength = std::size_t{1} << 16;

// A list, or a piece of one, in single precision, which has eight bits more than any converter
// here.
struct SampleList {
  std::size_t first = 0;   // a multiple of kChunkLength
  std::size_t length = 0;  // of the whole list
  std::vector<float> plain;
  std::vector<std::string> chunks;  // as the library's deflate filter would store them

  // Turns `plain` into `chunks`, unless the list is too short. Comes before they are written.
  void compress();
  std::size_t bytes() const;
};

}  // namespace photorig::h5
