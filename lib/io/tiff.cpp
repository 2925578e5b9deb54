#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <memory>

#include <fmt/format.h>
#include <tiffio.h>

#include "modegrid/base/error.hpp"
#include "modegrid/base/memory.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/io/number_text.hpp"
#include "modegrid/io/pictures.hpp"
#include "modegrid/io/raw_numbers.hpp"

namespace modegrid::io {

namespace {

class TiffReader {
 public:
  explicit TiffReader(std::string_view bytes) : bytes_(bytes), tiff_(open(), TIFFClose) {
    require(tiff_ != nullptr);
  }

  StoredArray read() {
    const Index pages = count_pages();
    const auto [width, height] = page_size();
    const bool is_turned = field<std::uint16_t>(TIFFTAG_ORIENTATION) > ORIENTATION_BOTLEFT;
    StoredArray array =
        StoredArray::of_shape({pages, is_turned ? width : height, is_turned ? height : width});
    const auto mark = no_data_mark();
    require_plain_stack(pages);
    const auto kind = field<std::uint16_t>(TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK);
    if (kind == PHOTOMETRIC_PALETTE)
      array.remarks.emplace_back("it has a palette, and its labels are the numbers of the colours");
    if (kind == PHOTOMETRIC_MINISWHITE)
      array.remarks.emplace_back("its values are kept as stored, with 0 for white");
    array.has_grey_values = field<std::uint16_t>(TIFFTAG_SAMPLEFORMAT) != SAMPLEFORMAT_IEEEFP;
    for (Index page = 0; page < pages; ++page) {
      while (is_preview()) require(TIFFReadDirectory(tiff_.get()) != 0);
      if (page_size() != std::array{width, height} ||
          (field<std::uint16_t>(TIFFTAG_ORIENTATION) > ORIENTATION_BOTLEFT) != is_turned)
        throw Error(fmt::format("page {} has another size than the first", page + 1));
      append_upright(read_page(), array.values);
      if (page + 1 < pages) require(TIFFReadDirectory(tiff_.get()) != 0);
    }
    array.settle_missing(mark);
    return array;
  }

 private:
  static TiffReader& self(thandle_t handle) { return *static_cast<TiffReader*>(handle); }

  /// The handlers are this file's alone, so the host's own stay as they are.
  TIFF* open() {
    const std::unique_ptr<TIFFOpenOptions, void (*)(TIFFOpenOptions*)> options(
        TIFFOpenOptionsAlloc(), TIFFOpenOptionsFree);
    TIFFOpenOptionsSetMaxSingleMemAlloc(options.get(),
                                        static_cast<tmsize_t>(std::min(usable_memory() / 4, 1e10)));
    TIFFOpenOptionsSetWarningHandlerExtR(
        options.get(), [](TIFF*, void*, const char*, const char*, va_list) { return 1; }, nullptr);
    TIFFOpenOptionsSetErrorHandlerExtR(
        options.get(),
        [](TIFF*, void* handle, const char*, const char* format, va_list arguments) {
          std::array<char, 200> text{};
          std::vsnprintf(text.data(), text.size(), format, arguments);
          if (self(handle).fault_.empty()) self(handle).fault_ = text.data();
          return 1;
        },
        this);
    const auto read = [](thandle_t handle, void* out, tmsize_t count) {
      TiffReader& file = self(handle);
      const std::string_view part =
          file.bytes_.substr(std::min<toff_t>(file.position_, file.bytes_.size()), count);
      std::memcpy(out, part.data(), part.size());
      file.position_ += part.size();
      return static_cast<tmsize_t>(part.size());
    };
    const auto seek = [](thandle_t handle, toff_t offset, int from) {
      TiffReader& file = self(handle);
      return file.position_ =
                 offset +
                 (from == SEEK_CUR ? file.position_ : (from == SEEK_END ? file.bytes_.size() : 0));
    };
    return TIFFClientOpenExt(
        "the file", "rm", this, read, [](thandle_t, void*, tmsize_t) { return tmsize_t{0}; }, seek,
        [](thandle_t) { return 0; },
        [](thandle_t handle) { return toff_t{self(handle).bytes_.size()}; }, nullptr, nullptr,
        options.get());
  }

  void require(bool is_fine) const {
    if (!is_fine)
      throw Error("the TIFF file is damaged or truncated" + (fault_.empty() ? "" : ": " + fault_));
  }

  template <class T>
  T field(std::uint32_t tag, T value = {}) const {
    TIFFGetFieldDefaulted(tiff_.get(), tag, &value);
    return value;
  }

  std::array<Index, 2> page_size() const {
    return {field<std::uint32_t>(TIFFTAG_IMAGEWIDTH), field<std::uint32_t>(TIFFTAG_IMAGELENGTH)};
  }
  bool is_preview() const {
    return (field<std::uint32_t>(TIFFTAG_SUBFILETYPE) & (FILETYPE_REDUCEDIMAGE | FILETYPE_MASK)) !=
           0;
  }

  Index count_pages() {
    Index pages = 0;
    for (fault_.clear(); pages += is_preview() ? 0 : 1, TIFFLastDirectory(tiff_.get()) == 0;)
      require(TIFFReadDirectory(tiff_.get()) != 0);
    require(fault_.empty() && pages > 0 && TIFFSetDirectory(tiff_.get(), 0) != 0);
    while (is_preview()) require(TIFFReadDirectory(tiff_.get()) != 0);
    return pages;
  }

  /// GDAL's tag, which the library may know or pass on with its length.
  std::optional<double> no_data_mark() const {
    const TIFFField* const tag = TIFFFindField(tiff_.get(), TIFFTAG_GDAL_NODATA, TIFF_ANY);
    const char* text = nullptr;
    std::uint32_t length = 0;
    if (tag == nullptr || TIFFFieldDataType(tag) != TIFF_ASCII) return std::nullopt;
    TIFFFieldPassCount(tag) != 0 ? TIFFGetField(tiff_.get(), TIFFTAG_GDAL_NODATA, &length, &text)
                                 : TIFFGetField(tiff_.get(), TIFFTAG_GDAL_NODATA, &text);
    if (text == nullptr) return std::nullopt;
    const std::string mark(text, length > 0 ? strnlen(text, length) : std::strlen(text));
    return lower_case(mark).ends_with("nan") ? NAN : parse_number(mark, '.');
  }

  /// ImageJ says in words what its pages are.
  void require_plain_stack(Index pages) const {
    const char* description = nullptr;
    TIFFGetField(tiff_.get(), TIFFTAG_IMAGEDESCRIPTION, &description);
    const std::string text = description != nullptr ? description : "";
    const auto stated = [&](const std::string& key) {
      const std::size_t at = text.find("\n" + key + "=");
      return !text.starts_with("ImageJ=") || at == std::string::npos
                 ? 1
                 : std::strtol(&text[at + key.size() + 2], nullptr, 10);
    };
    if (stated("channels") > 1 && stated("slices") * stated("frames") > 1)
      throw Error("the stack has several channels; save one alone");
    if (stated("slices") > 1 && stated("frames") > 1)
      throw Error("the stack has several frames; save one alone");
    if (stated("images") > pages)
      throw Error(
          fmt::format("it states {} images, but has {} pages; save it as BigTIFF or as raw bytes",
                      stated("images"), pages));
  }

  /// Each row of a strip or a tile starts on a byte of its own.
  void append_samples(std::string_view row, Index count, std::vector<double>& samples) const {
    const int bits = field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE);
    const int format = field<std::uint16_t>(TIFFTAG_SAMPLEFORMAT);
    const char kind =
        format == SAMPLEFORMAT_IEEEFP ? 'f' : (format == SAMPLEFORMAT_INT ? 'i' : 'u');
    const auto type = NumberType::of_code(fmt::format("{}{}", kind, bits / 8),
                                          std::endian::native == std::endian::big);
    if (type && bits % 8 == 0 && bits <= 64 && format <= SAMPLEFORMAT_VOID)
      return type->append(row.substr(0, count * bits / 8), samples);
    if (kind != 'u' || bits > 16 || format > SAMPLEFORMAT_VOID)
      throw Error(fmt::format("samples of {} bits in the format {} are not read", bits, format));
    for (Index bit = 0; bit < count * bits;) {
      unsigned value = 0;
      for (int k = 0; k < bits; ++k, ++bit)
        value = value << 1 | (static_cast<unsigned char>(row[bit / 8]) >> (7 - bit % 8) & 1);
      samples.push_back(value);
    }
  }

  std::vector<double> read_page() const {
    TIFF* const tiff = tiff_.get();
    const auto [width, height] = page_size();
    const Index channels = field<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL);
    const auto kind = field<std::uint16_t>(TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK);
    if (channels > 4 || kind > PHOTOMETRIC_PALETTE ||
        field<std::uint32_t>(TIFFTAG_IMAGEDEPTH) > 1 || (kind != PHOTOMETRIC_RGB && channels > 2))
      throw Error("a pixel has several bands or colours; save the image with one grey value each");
    const Index planes =
        field<std::uint16_t>(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE ? channels : 1;
    const bool is_tiled = TIFFIsTiled(tiff) != 0;
    const Index across = is_tiled ? field<std::uint32_t>(TIFFTAG_TILEWIDTH) : width;
    const Index down = is_tiled
                           ? field<std::uint32_t>(TIFFTAG_TILELENGTH)
                           : std::min<Index>(height, field<std::uint32_t>(TIFFTAG_ROWSPERSTRIP));
    const Index row_bytes = is_tiled ? TIFFTileRowSize(tiff) : TIFFScanlineSize(tiff);
    require(across > 0 && down > 0 && row_bytes > 0);
    require_memory(8.0 * static_cast<double>(width * height * (channels + 1)) +
                       static_cast<double>(row_bytes) * static_cast<double>(down),
                   "a page");
    // Untouched, so that a size that the file only claims costs nothing.
    const Buffer memory(row_bytes * down / 8 + 1);
    const Buffer page(width * height * channels);
    char* const block = reinterpret_cast<char*>(memory.data());
    std::vector<double> samples;
    for (std::uint16_t plane = 0; plane < planes; ++plane) {
      for (std::uint32_t top = 0; top < height; top += static_cast<std::uint32_t>(down)) {
        for (std::uint32_t left = 0; left < width; left += static_cast<std::uint32_t>(across)) {
          const Index rows = std::min(down, height - top);
          require((is_tiled ? TIFFReadEncodedTile(tiff, TIFFComputeTile(tiff, left, top, 0, plane),
                                                  block, row_bytes * down)
                            : TIFFReadEncodedStrip(tiff, TIFFComputeStrip(tiff, top, plane), block,
                                                   row_bytes * down)) >= rows * row_bytes);
          for (Index y = 0; y < rows; ++y) {
            samples.clear();
            append_samples({block + y * row_bytes, static_cast<std::size_t>(row_bytes)},
                           std::min(across, width - left) * channels / planes, samples);
            for (Index k = 0; k < std::ssize(samples); ++k)
              page[((top + y) * width + left) * channels + k * planes + plane] = samples[k];
          }
        }
      }
    }
    std::vector<double> greys(width * height);
    const double opaque = std::exp2(field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE)) - 1;
    for (Index i = 0; i < width * height; ++i)
      greys[i] = grey_of(page.subspan(i * channels, channels), opaque);
    return greys;
  }

  /// The orientations 1 to 4 start at the top left, top right, bottom right and bottom left. So do
  /// 5 to 8, but their rows are columns.
  void append_upright(const std::vector<double>& page, std::vector<double>& values) const {
    const int orientation = std::clamp<int>(field<std::uint16_t>(TIFFTAG_ORIENTATION), 1, 8) - 1;
    const bool is_turned = orientation >= 4;
    const Index width = page_size()[is_turned ? 1 : 0];
    const Index height = page_size()[is_turned ? 0 : 1];
    for (Index row = 0; row < height; ++row) {
      const Index y = orientation % 4 >= 2 ? height - 1 - row : row;
      for (Index column = 0; column < width; ++column) {
        const Index x = orientation % 4 == 1 || orientation % 4 == 2 ? width - 1 - column : column;
        values.push_back(page[is_turned ? x * height + y : y * width + x]);
      }
    }
  }

  std::string_view bytes_;
  toff_t position_ = 0;
  std::string fault_;
  std::unique_ptr<TIFF, void (*)(TIFF*)> tiff_;
};

}  // namespace

StoredArray parse_tiff(std::string_view bytes) { return TiffReader(bytes).read(); }

}  // namespace modegrid::io
