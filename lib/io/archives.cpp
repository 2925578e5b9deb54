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
#include <minizip/unzip.h>
#include <zlib.h>
#include <array>

#include "modegrid/base/error.hpp"
#include "modegrid/base/memory.hpp"

namespace modegrid::io {

namespace {

/// Deflate cannot shrink data further.
constexpr double kMostRatio = 1032;
/// The numbers in it take memory too.
constexpr double kCopies = 2;

struct Cursor {
  std::string_view bytes;
  std::size_t at = 0;
};

/// Null if the bytes are no archive. They must outlive the result.
unzFile open_in_memory(std::string_view bytes) {
  zlib_filefunc64_def access{};
  access.zopen64_file = [](void*, const void* content, int) -> void* {
    return new Cursor{*static_cast<const std::string_view*>(content)};
  };
  access.zread_file = [](void*, void* stream, void* out, uLong size) -> uLong {
    auto& [all, at] = *static_cast<Cursor*>(stream);
    const std::size_t count = all.copy(static_cast<char*>(out), size, at);
    at += count;
    return count;
  };
  access.ztell64_file = [](void*, void* stream) -> ZPOS64_T {
    return static_cast<Cursor*>(stream)->at;
  };
  access.zseek64_file = [](void*, void* stream, ZPOS64_T offset, int origin) -> long {
    auto& [all, at] = *static_cast<Cursor*>(stream);
    const std::size_t from =
        origin == ZLIB_FILEFUNC_SEEK_SET ? 0 : (origin == ZLIB_FILEFUNC_SEEK_CUR ? at : all.size());
    if (offset > all.size() - from) return -1;
    at = from + offset;
    return 0;
  };
  access.zclose_file = [](void*, void* stream) {
    delete static_cast<Cursor*>(stream);
    return 0;
  };
  access.zerror_file = [](void*, void*) { return 0; };
  return unzOpen2_64(&bytes, &access);
}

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
  const std::unique_ptr<void, int (*)(unzFile)> archive(open_in_memory(bytes), unzClose);
  unz_global_info64 whole{};
  if (bytes.starts_with("PK\5\6")) return {};
  if (!archive || unzGetGlobalInfo64(archive.get(), &whole) != UNZ_OK)
    throw damaged("it has no directory");
  const auto for_each_entry = [&](auto visit) {
    for (ZPOS64_T k = 0; k < whole.number_entry; ++k) {
      unz_file_info64 entry{};
      std::array<char, 1024> name{};
      if ((k == 0 ? unzGoToFirstFile : unzGoToNextFile)(archive.get()) != UNZ_OK ||
          unzGetCurrentFileInfo64(archive.get(), &entry, name.data(), name.size() - 1, nullptr, 0,
                                  nullptr, 0) != UNZ_OK)
        throw damaged("its directory is broken");
      visit(std::string_view(name.data()), entry.uncompressed_size);
    }
  };
  double total = 0;
  for_each_entry([&](std::string_view name, std::size_t size) {
    if (name.starts_with("xl/") || name == "[Content_Types].xml" || name == "mimetype")
      throw Error("this is a spreadsheet; save the sheet as CSV");
    if (!name.ends_with(".npy"))
      throw Error(fmt::format("this zip archive holds '{}', and is no .npz file; unpack it",
                              name.substr(0, 80)));
    total += static_cast<double>(size);
  });
  if (total > kMostRatio * static_cast<double>(bytes.size()))
    throw damaged("it claims more content than its size allows");
  require_memory(kCopies * total, "the unpacked archive");

  std::map<std::string, std::string> members;
  for_each_entry([&](std::string_view name, std::size_t size) {
    if (unzOpenCurrentFile(archive.get()) != UNZ_OK)
      throw damaged("a member is broken, or is packed in an unknown way");
    std::string& content = members[std::string(name.substr(0, name.size() - 4))];
    content.resize(size);
    std::size_t read = 0;
    for (int more = 1; more > 0 && read < size; read += std::max(more, 0))
      more = unzReadCurrentFile(archive.get(), &content[read],
                                static_cast<unsigned>(std::min<std::size_t>(size - read, 1 << 30)));
    // Closing tests the checksum.
    if (unzCloseCurrentFile(archive.get()) != UNZ_OK || read != size)
      throw damaged("a member differs from its stated size or checksum");
  });
  return members;
}

const std::string& member_named(const std::map<std::string, std::string>& members,
                                const std::vector<std::string>& names) {
  if (members.size() == 1) return members.begin()->second;
  for (const std::string& name : names) {
    if (members.contains(name)) return members.at(name);
  }
  std::vector<std::string> held;
  for (const auto& member : members) held.push_back(member.first);
  throw Error(fmt::format("the archive holds {} arrays ({}); save the one that is meant alone{}",
                          held.size(), fmt::join(held, ", "),
                          names.empty() ? "" : ", or name it " + names[0]));
}

}  // namespace modegrid::io
