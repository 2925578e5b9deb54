#include <cmath>
#include <csetjmp>
#include <cstring>

#include <png.h>

#include "modegrid/base/error.hpp"
#include "modegrid/base/memory.hpp"
#include "modegrid/io/pictures.hpp"
#include "modegrid/io/raw_numbers.hpp"

namespace modegrid::io {

namespace {

class PngReader {
 public:
  explicit PngReader(std::string_view bytes)
      : left_(bytes),
        png_(png_create_read_struct(PNG_LIBPNG_VER_STRING, this, fail,
                                    [](png_structp, png_const_charp) {})),
        info_(png_create_info_struct(png_)) {
    if (info_ == nullptr) throw std::bad_alloc();
    png_set_read_fn(png_, this, [](png_structp png, png_bytep out, std::size_t count) {
      std::string_view& left = static_cast<PngReader*>(png_get_io_ptr(png))->left_;
      if (count > left.size()) png_error(png, "it ends early; is it truncated?");
      std::memcpy(out, left.data(), count);
      left.remove_prefix(count);
    });
  }
  PngReader(const PngReader&) = delete;
  PngReader& operator=(const PngReader&) = delete;
  ~PngReader() { png_destroy_read_struct(&png_, &info_, nullptr); }

  StoredArray read() {
    guarded([&] {
      png_read_info(png_, info_);
      // Labels of fewer than eight bits keep their values.
      png_set_packing(png_);
      png_set_interlace_handling(png_);
      png_read_update_info(png_, info_);
    });
    const Index height = png_get_image_height(png_, info_);
    StoredArray array = StoredArray::of_shape({height, png_get_image_width(png_, info_)});
    const auto row_bytes = static_cast<Index>(png_get_rowbytes(png_, info_));
    // Deflate packs at most 1032 bytes into one, and a byte holds at most eight pixels.
    if (height * row_bytes / 8 / 1100 > std::ssize(left_))
      throw Error("the PNG file is too short for the size that it states; is it truncated?");
    require_memory(static_cast<double>(height * (row_bytes + 8 * array.shape[1])), "the picture");
    std::string pixels(height * row_bytes, '\0');
    std::vector<png_bytep> rows(height);
    for (Index y = 0; y < height; ++y)
      rows[y] = reinterpret_cast<png_bytep>(&pixels[y * row_bytes]);
    guarded([&] { png_read_image(png_, rows.data()); });

    const int depth = png_get_bit_depth(png_, info_);
    const std::size_t channels = png_get_channels(png_, info_);
    std::vector<double> samples;
    for (Index y = 0; y < height; ++y) {
      samples.clear();
      NumberType::named(depth == 16 ? ">u2" : "u1")
          .append(std::string_view(pixels).substr(y * row_bytes, row_bytes), samples);
      for (std::size_t at = 0; at < samples.size(); at += channels)
        array.values.push_back(
            grey_of(std::span(samples).subspan(at, channels), std::exp2(depth) - 1));
    }
    if (png_get_color_type(png_, info_) == PNG_COLOR_TYPE_PALETTE)
      array.remarks.emplace_back("it has a palette, and its labels are the numbers of the colours");
    array.has_grey_values = true;
    return array;
  }

 private:
  static void fail(png_structp png, png_const_charp message) {
    static_cast<PngReader*>(png_get_error_ptr(png))->fault_ = message;
    png_longjmp(png, 1);
  }

  /// The library leaves by a long jump, so `work` must hold nothing with a destructor.
  template <class Work>
  void guarded(Work work) {
    if (setjmp(png_jmpbuf(png_)) != 0) throw Error("the PNG file is damaged: " + fault_);
    work();
  }

  std::string_view left_;
  std::string fault_;
  png_structp png_;
  png_infop info_;
};

}  // namespace

StoredArray parse_png(std::string_view bytes) { return PngReader(bytes).read(); }

}  // namespace modegrid::io
