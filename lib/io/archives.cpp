#include "modegrid/io/archives.hpp"

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include <fmt/format.h>
#include <zip.h>
#include <zlib.h>

#include "modegrid/base/error.hpp"
#include "modegrid/base/memory.hpp"

namespace modegrid::io {

namespace {

/// Deflate cannot shrink data further.
constexpr double kMostRatio = 1032;
/// The numbers in it take memory too.
constexpr double kCopies = 2;

}  // namespace

std::string unpacked(std::string bytes) {
  constexpr std::string_view kMagic = "\x1f\x8b";
  if (!bytes.starts_with(kMagic)) return bytes;
  // The last four bytes state the size, modulo 2^32, unless the file is cut short.
  std::uint32_t stated = 0;
  if (bytes.size() >= 18) std::memcpy(&stated, &bytes[bytes.size() - 4], 4);
  const bool is_credible = stated <= kMostRatio * static_cast<double>(bytes.size());
  if (is_credible) require_memory(kCopies * stated, "the unpacked file");

  z_stream stream{};
  if (inflateInit2(&stream, 16 + MAX_WBITS) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> ends(&stream, inflateEnd);
  constexpr std::size_t kChunk = 1 << 20;
  std::string content;
  content.reserve(std::min<std::size_t>(stated, 16 * bytes.size()) + kChunk);
  for (std::size_t read = 0;;) {
    const std::size_t offered = std::min(kChunk, bytes.size() - read);
    require_memory(kCopies * static_cast<double>(content.size()), "the unpacked file");
    content.resize(content.size() + kChunk);
    stream.next_in = reinterpret_cast<Bytef*>(bytes.data() + read);
    stream.avail_in = static_cast<uInt>(offered);
    stream.next_out = reinterpret_cast<Bytef*>(&content[content.size() - kChunk]);
    stream.avail_out = kChunk;
    const int status = inflate(&stream, Z_NO_FLUSH);
    read += offered - stream.avail_in;
    content.erase(content.size() - stream.avail_out);
    if (status == Z_STREAM_END) {
      if (!std::string_view(bytes).substr(read).starts_with(kMagic)) return content;
      inflateReset(&stream);
    } else if (status != Z_OK) {
      throw Error(stream.msg == nullptr ? "the gzip file ends too early; is it truncated?"
                                        : fmt::format("the gzip file is damaged: {}", stream.msg));
    }
  }
}

std::map<std::string, std::string> npz_members(std::string_view bytes) {
  const auto damaged = [](const char* why) {
    return Error(
        fmt::format("the zip archive cannot be read: {}; is it truncated or damaged?", why));
  };
  zip_error_t error;
  zip_error_init(&error);
  const std::unique_ptr<zip_error_t, void (*)(zip_error_t*)> frees(&error, zip_error_fini);
  zip_source_t* source = zip_source_buffer_create(bytes.data(), bytes.size(), 0, &error);
  const std::unique_ptr<zip_t, void (*)(zip_t*)> archive(
      source == nullptr ? nullptr : zip_open_from_source(source, ZIP_RDONLY, &error), zip_discard);
  if (!archive) {
    zip_source_free(source);
    throw damaged(zip_error_strerror(&error));
  }
  std::vector<zip_stat_t> entries(zip_get_num_entries(archive.get(), 0));
  double total = 0;
  for (std::size_t k = 0; k < entries.size(); ++k) {
    if (zip_stat_index(archive.get(), k, 0, &entries[k]) != 0)
      throw damaged(zip_strerror(archive.get()));
    const std::string_view name = entries[k].name;
    if (name.starts_with("xl/") || name == "[Content_Types].xml" || name == "mimetype")
      throw Error("this is a spreadsheet; save the sheet as CSV");
    if (!name.ends_with(".npy"))
      throw Error(fmt::format("this zip archive holds '{}', and is no .npz file; unpack it",
                              name.substr(0, 80)));
    total += static_cast<double>(entries[k].size);
  }
  if (total > kMostRatio * static_cast<double>(bytes.size()))
    throw damaged("it claims more content than its size allows");
  require_memory(kCopies * total, "the unpacked archive");

  std::map<std::string, std::string> members;
  for (const zip_stat_t& entry : entries) {
    const std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file(
        zip_fopen_index(archive.get(), entry.index, 0), zip_fclose);
    if (!file) throw damaged(zip_strerror(archive.get()));
    std::string& content = members[std::string(entry.name, std::strlen(entry.name) - 4)];
    // Only a read that reaches the end tests the checksum.
    content.resize(entry.size + 1);
    if (zip_fread(file.get(), content.data(), content.size()) !=
            static_cast<zip_int64_t>(entry.size) ||
        zip_fread(file.get(), &content.back(), 1) != 0)
      throw damaged("a member differs from its stated size or checksum");
    content.pop_back();
  }
  return members;
}

}  // namespace modegrid::io
