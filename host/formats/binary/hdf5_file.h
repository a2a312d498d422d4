// The little of HDF5 that NWB needs, with exceptions and typed values.
#pragma once

#include <hdf5.h>

#include <cstdint>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "host/formats/binary/hdf5_samples.h"

namespace photorig::h5 {

struct Error : std::runtime_error {
  explicit Error(int cause) : std::runtime_error("HDF5 failed"), cause(cause) {}
  int cause;  // as errno
};

// Any of the library's identifiers.
class Handle {
 public:
  explicit Handle(hid_t id);
  ~Handle();
  Handle(Handle&& other) noexcept : id_(std::exchange(other.id_, H5I_INVALID_HID)) {}
  Handle& operator=(Handle&&) = delete;

  hid_t id() const { return id_; }
  // Unlike the destructor, throws if what was held back cannot be written.
  void close();

 private:
  hid_t id_;
};

struct Reference {
  hobj_ref_t address = 0;
};

// NWB's reference to some of a series' samples.
struct Stretch {
  std::int32_t idx_start = 0;
  std::int32_t count = 0;
  Reference timeseries;
};

// A scalar or a list, as an attribute or a dataset takes it. Numbers are not copied.
class Data {
 public:
  template <class Element>
  Data(const Element& one) : type_(type_of(one)), bytes_(&one) {}
  template <class Element>
  Data(std::span<const Element> list)
      : type_(type_of(Element{})), bytes_(list.data()), length_(list.size()) {}
  template <class Element>
  Data(const std::vector<Element>& list) : Data(std::span(list)) {}
  Data(const std::string& text) : Data(std::vector{text}, std::nullopt, H5T_CSET_UTF8) {}
  Data(const char* text) : Data(std::string(text)) {}
  Data(const std::vector<std::string>& texts) : Data(texts, texts.size(), H5T_CSET_UTF8) {}
  Data(const std::vector<std::string>& texts, std::optional<hsize_t> length, H5T_cset_t letters);

 private:
  friend class Object;
  // Each is made once, and never closed.
  static hid_t type_of(double);
  static hid_t type_of(float);
  static hid_t type_of(std::int64_t);
  static hid_t type_of(std::uint32_t);
  static hid_t type_of(Reference);
  static hid_t type_of(Stretch);
  Handle space() const;

  hid_t type_;
  const void* bytes_ = nullptr;
  std::optional<hsize_t> length_;
  std::vector<std::string> texts_;
  std::vector<const char*> pointers_;
};

// A file, a group or a dataset. Any thread may work on them, but only one at a time.
class Object : public Handle {
 public:
  using Handle::Handle;
  static Object create_file(const std::string& path);

  // Makes the groups on the way too.
  Object add_group(const std::string& path) const;
  // A long list is compressed.
  Object add_dataset(const std::string& name, const Data& data) const;
  // As yet without values: write() adds them, whole or piece by piece.
  Object add_samples(const std::string& name, std::size_t length) const;
  void write(const SampleList& samples) const;
  void add_link(const std::string& name, const std::string& target) const;
  const Object& set(const char* attribute, const Data& data) const;
  Reference reference() const;
};

}  // namespace photorig::h5
