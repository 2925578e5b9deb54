/// Small tools for reading what people type.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "modegrid/base/error.hpp"

namespace modegrid {

inline constexpr std::size_t kMaxExpressionBytes = std::size_t{64} * 1024;
inline constexpr int kMaxNesting = 200;

std::string_view trim(std::string_view text);

/// Replaces typographic minus signs, times signs and spaces by their ASCII forms.
std::string plain_symbols(std::string_view text);

/// With spaces from each # or % to the end of its line.
std::string without_comments(std::string_view text);

/// Splits at the `separators` that lie outside all brackets. Pieces are trimmed views of `text`.
std::vector<std::string_view> split_outside_brackets(std::string_view text,
                                                     std::string_view separators);

/// The text as one word of a shell command, quoted if need be.
std::string shell_word(std::string_view text);

/// Throws when `text` is past the limit on length or nesting.
void require_within_limits(std::string_view text);

/// An error about `place`, a view into `source`, that quotes the source and gives the position.
Error error_at(std::string_view source, std::string_view place, std::string_view message);

/// "unknown KIND 'NAME'", with the nearest of `known` or else all of them.
std::string unknown_name(std::string_view kind, std::string_view name,
                         const std::vector<std::string>& known);

}  // namespace modegrid
