#include "host/formats/binary/hdf5_file.h"

#include <algorithm>
#include <cerrno>
#include <cstddef>

#include "host/formats/text.h"

namespace photorig::h5 {
namespace {

// The cache counts the bytes in the file, and takes many times that in memory.
constexpr std::size_t kCacheBytes = std::size_t{256} << 10;
constexpr hsize_t kMetadataBlockBytes = hsize_t{16} << 10;

// Closing a dataset writes its last chunk, and a destructor cannot throw.
int unreported_failure = 0;

template <class Result>
Result checked(Result result) {
  if (unreported_failure != 0) throw Error(unreported_failure);
  if (result < 0) throw Error(errno != 0 ? errno : EIO);
  return result;
}

// Unless told not to, the library prints its errors. Each thread must tell it.
void be_quiet() {
  [[maybe_unused]] thread_local const herr_t told = H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
}

hid_t new_text_type(H5T_cset_t letters) {
  const hid_t type = checked(H5Tcopy(H5T_C_S1));
  checked(H5Tset_size(type, H5T_VARIABLE));
  checked(H5Tset_cset(type, letters));
  return type;
}

hid_t text_type(H5T_cset_t letters) {
  static const hid_t ascii = new_text_type(H5T_CSET_ASCII);
  static const hid_t utf8 = new_text_type(H5T_CSET_UTF8);
  return letters == H5T_CSET_ASCII ? ascii : utf8;
}

// A sweep is nine objects with three dozen attributes, so these settings decide an export's time.
// They are made once, and never closed.
struct Settings {
  hid_t scalar_space = checked(H5Screate(H5S_SCALAR));
  hid_t path = checked(H5Pcreate(H5P_LINK_CREATE));
  hid_t group = checked(H5Pcreate(H5P_GROUP_CREATE));
  hid_t scalar = checked(H5Pcreate(H5P_DATASET_CREATE));
  hid_t short_list = checked(H5Pcreate(H5P_DATASET_CREATE));
  hid_t long_list = checked(H5Pcreate(H5P_DATASET_CREATE));

  Settings() {
    checked(H5Pset_create_intermediate_group(path, 1));
    // The room for these links is also the attributes', so that the header need not grow.
    checked(H5Pset_est_link_info(group, 7, 70));
    checked(H5Pset_layout(scalar, H5D_COMPACT));
    checked(H5Pset_deflate(long_list, 1));
    for (const hid_t each : {group, scalar, short_list, long_list})
      checked(H5Pset_obj_track_times(each, false));
  }
};

const Settings& settings() {
  be_quiet();
  static const Settings made;
  return made;
}

hid_t layout_of(std::optional<hsize_t> length, bool may_compress) {
  if (!length) return settings().scalar;
  if (!may_compress || *length < kShortestCompressed) return settings().short_list;
  const hsize_t chunk = std::min<hsize_t>(*length, kChunkLength);
  checked(H5Pset_chunk(settings().long_list, 1, &chunk));
  return settings().long_list;
}

}  // namespace

Handle::Handle(hid_t id) : id_(checked(id)) {}

Handle::~Handle() {
  if (id_ >= 0 && H5Idec_ref(id_) < 0) unreported_failure = errno != 0 ? errno : EIO;
}

void Handle::close() { checked(H5Idec_ref(std::exchange(id_, H5I_INVALID_HID))); }

Data::Data(const std::vector<std::string>& texts, std::optional<hsize_t> length, H5T_cset_t letters)
    : type_(text_type(letters)), length_(length) {
  for (const std::string& text : texts) texts_.push_back(valid_utf8(text));
  for (const std::string& text : texts_) pointers_.push_back(text.c_str());
  bytes_ = static_cast<const void*>(pointers_.data());
}

hid_t Data::type_of(double) { return H5T_NATIVE_DOUBLE; }
hid_t Data::type_of(float) { return H5T_NATIVE_FLOAT; }
hid_t Data::type_of(std::int64_t) { return H5T_NATIVE_INT64; }
hid_t Data::type_of(std::uint32_t) { return H5T_NATIVE_UINT32; }
hid_t Data::type_of(Reference) { return H5T_STD_REF_OBJ; }

hid_t Data::type_of(Stretch) {
  static const hid_t made = [] {
    const hid_t type = checked(H5Tcreate(H5T_COMPOUND, sizeof(Stretch)));
    checked(H5Tinsert(type, "idx_start", offsetof(Stretch, idx_start), H5T_NATIVE_INT32));
    checked(H5Tinsert(type, "count", offsetof(Stretch, count), H5T_NATIVE_INT32));
    checked(H5Tinsert(type, "timeseries", offsetof(Stretch, timeseries), H5T_STD_REF_OBJ));
    return type;
  }();
  return made;
}

Handle Data::space() const {
  if (length_) return Handle(H5Screate_simple(1, &*length_, nullptr));
  checked(H5Iinc_ref(settings().scalar_space));
  return Handle(settings().scalar_space);
}

Object Object::create_file(const std::string& path) {
  // The library's own tidying at exit crashes on a file that it could not close.
  H5dont_atexit();
  be_quiet();
  const Handle access(H5Pcreate(H5P_FILE_ACCESS));
  // The usual driver asks for the file's real name, and a draft has none.
  checked(H5Pset_fapl_stdio(access.id()));
  // Groups of version 1.8 take a fraction of the room, and there are three for each sweep.
  checked(H5Pset_libver_bounds(access.id(), H5F_LIBVER_V18, H5F_LIBVER_V18));
  checked(H5Pset_meta_block_size(access.id(), kMetadataBlockBytes));
  // No chunk is written twice, so none is kept.
  checked(H5Pset_cache(access.id(), 0, 0, 0, 1));
  H5AC_cache_config_t cache{.version = H5AC__CURR_CACHE_CONFIG_VERSION};
  checked(H5Pget_mdc_config(access.id(), &cache));
  cache.initial_size = cache.min_size = cache.max_size = kCacheBytes;
  checked(H5Pset_mdc_config(access.id(), &cache));
  return Object(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access.id()));
}

Object Object::add_group(const std::string& path) const {
  return Object(H5Gcreate2(id(), path.c_str(), settings().path, settings().group, H5P_DEFAULT));
}

Object Object::add_dataset(const std::string& name, const Data& data) const {
  Object dataset(H5Dcreate2(id(), name.c_str(), data.type_, data.space().id(), H5P_DEFAULT,
                            layout_of(data.length_, data.texts_.empty()), H5P_DEFAULT));
  if (data.length_ != 0U)
    checked(H5Dwrite(dataset.id(), data.type_, H5S_ALL, H5S_ALL, H5P_DEFAULT, data.bytes_));
  return dataset;
}

Object Object::add_samples(const std::string& name, std::size_t length) const {
  const hsize_t extent = length;
  const Handle space(H5Screate_simple(1, &extent, nullptr));
  return Object(H5Dcreate2(id(), name.c_str(), H5T_NATIVE_FLOAT, space.id(), H5P_DEFAULT,
                           layout_of(extent, true), H5P_DEFAULT));
}

void Object::write(const SampleList& samples) const {
  be_quiet();
  if (!samples.plain.empty())
    checked(H5Dwrite(id(), H5T_NATIVE_FLOAT, H5S_ALL, H5S_ALL, H5P_DEFAULT, samples.plain.data()));
  hsize_t first = samples.first;
  for (const std::string& chunk : samples.chunks) {
    checked(H5Dwrite_chunk(id(), H5P_DEFAULT, 0, &first, chunk.size(), chunk.data()));
    first += kChunkLength;
  }
}

void Object::add_link(const std::string& name, const std::string& target) const {
  checked(H5Lcreate_soft(target.c_str(), id(), name.c_str(), H5P_DEFAULT, H5P_DEFAULT));
}

const Object& Object::set(const char* attribute, const Data& data) const {
  const Handle added(
      H5Acreate2(id(), attribute, data.type_, data.space().id(), H5P_DEFAULT, H5P_DEFAULT));
  if (data.length_ != 0U) checked(H5Awrite(added.id(), data.type_, data.bytes_));
  return *this;
}

Reference Object::reference() const {
  Reference reference;
  checked(H5Rcreate(&reference.address, id(), ".", H5R_OBJECT, -1));
  return reference;
}

}  // namespace photorig::h5
