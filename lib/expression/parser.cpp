// comparison := sum [("<" | "<=" | ">" | ">=" | "==") sum]
// sum        := product {("+" | "-") product}
// product    := signed {("*" | "/") signed}
// signed     := {"+" | "-"} atom [("^" | "**") signed]
// atom       := number | name | name "(" arguments ")" | "(" comparison ")" | group

#include <fmt/core.h>

#include "modegrid/base/read_double.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/expression/complex_formula.hpp"
#include "modegrid/expression/expression.hpp"
#include "modegrid/expression/functions.hpp"

namespace modegrid {
namespace {

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_'; }

/// A long chain becomes a shallow tree, so that no walk over it can exhaust the stack.
Expression balanced(const std::string& operation, std::span<const Expression> terms) {
  if (terms.size() == 1) return terms.front();
  const std::size_t half = (terms.size() + 1) / 2;
  return Expression::call(operation, {balanced(operation, terms.first(half)),
                                      balanced(operation, terms.subspan(half))});
}

class Parser {
 public:
  Parser(std::string_view source, std::string_view part, bool allow_groups)
      : source_(source), rest_(part), allow_groups_(allow_groups) {}

  Expression whole() {
    Expression result = comparison();
    if (peek() != '\0' || !rest_.empty()) {
      const bool operand = is_letter(peek()) || is_digit(peek()) || peek() == '(';
      fail(operand ? "expected an operator such as '*'"
                   : fmt::format("unexpected {}", quoted_next()));
    }
    return result;
  }

 private:
  [[noreturn]] void fail(std::string_view message) const {
    throw error_at(source_, rest_, message);
  }

  std::string quoted_next() const {
    const auto byte = static_cast<unsigned char>(rest_.front());
    return byte > ' ' && byte < 127 ? fmt::format("'{}'", rest_.front())
                                    : fmt::format("character (byte 0x{:02x})", byte);
  }

  char peek() {
    rest_ = trim(rest_);
    return rest_.empty() ? '\0' : rest_.front();
  }

  bool accept(std::string_view token) {
    peek();
    if (!rest_.starts_with(token)) return false;
    rest_.remove_prefix(token.size());
    return true;
  }

  Expression comparison() {
    Expression left = sum();
    for (const char* relation : {"<=", "<", "=="}) {
      if (accept(relation)) return Expression::call(relation, {left, sum()});
    }
    if (accept(">=")) return Expression::call("<=", {sum(), left});
    if (accept(">")) return Expression::call("<", {sum(), left});
    return left;
  }

  Expression sum() {
    std::vector<Expression> terms{product()};
    while (peek() == '+' || peek() == '-') terms.push_back(product());
    return balanced("+", terms);
  }

  Expression product() {
    std::vector<Expression> factors{signed_power()};
    std::vector<Expression> divisors;
    while (true) {
      if (accept("*")) {
        factors.push_back(signed_power());
      } else if (accept("/")) {
        divisors.push_back(signed_power());
      } else {
        return divisors.empty() ? balanced("*", factors)
                                : balanced("*", factors) / balanced("*", divisors);
      }
    }
  }

  Expression signed_power() {
    if (depth_++ > kMaxNesting)
      fail(fmt::format("past the limit of {} levels of nesting", kMaxNesting));
    bool negative = false;
    for (; peek() == '+' || peek() == '-'; rest_.remove_prefix(1))
      negative = negative != (peek() == '-');
    Expression result = atom();
    if (accept("^") || accept("**")) result = Expression::call("^", {result, signed_power()});
    --depth_;
    return negative ? -result : result;
  }

  Expression atom() {
    const char next = peek();
    if (is_digit(next) || next == '.') return number();
    if (is_letter(next)) return name_or_call();
    if (allow_groups_ && (next == '[' || next == '{')) return group();
    if (!accept("("))
      fail(rest_.empty() ? "expected a value"
                         : fmt::format("expected a value, not {}", quoted_next()));
    Expression inner = comparison();
    if (!accept(")")) fail("expected ')'");
    return inner;
  }

  Expression number() {
    double value = 0;
    const auto [end, problem] = read_number(rest_.data(), rest_.data() + rest_.size(), value);
    if (problem == std::errc::result_out_of_range)
      fail("a number outside the range of double precision");
    if (problem != std::errc{}) fail("a malformed number");
    std::string decimal(rest_.data(), end);
    rest_.remove_prefix(decimal.size());
    Expression result = Expression::number(value, std::move(decimal));
    const bool is_imaginary = rest_.starts_with('i') &&
                              (rest_.size() == 1 || !(is_letter(rest_[1]) || is_digit(rest_[1])));
    if (!is_imaginary) return result;
    rest_.remove_prefix(1);
    return result * Expression::symbol(std::string(kImaginaryUnit));
  }

  Expression name_or_call() {
    const std::string_view start = rest_;
    while (!rest_.empty() && (is_letter(rest_.front()) || is_digit(rest_.front())))
      rest_.remove_prefix(1);
    const std::string name(start.data(), rest_.data());
    for (const char* special : {"nan", "NaN", "inf", "Inf", "infinity"}) {
      if (name == special)
        throw error_at(source_, start, fmt::format("'{}' is not a finite number", name));
    }
    if (!accept("(")) return Expression::symbol(name);

    const Function* function = find_function(name);
    const bool is_adjoint = allow_groups_ && name == "adjoint";
    if (function == nullptr && !is_adjoint) {
      std::vector<std::string> known;
      for (const Function& f : functions()) {
        if (is_letter(f.name.front())) known.emplace_back(f.name);
      }
      throw error_at(source_, start, unknown_name("function", name, known));
    }
    std::vector<Expression> arguments{comparison()};
    while (accept(",")) arguments.push_back(comparison());
    if (!accept(")")) fail("expected ')'");
    const int arity = is_adjoint ? 1 : function->arity;
    if (std::ssize(arguments) != arity)
      throw error_at(source_, start,
                     fmt::format("{} takes {} argument(s), not {}", name, arity, arguments.size()));
    return Expression::call(name, std::move(arguments));
  }

  Expression group() {
    const char open = rest_.front();
    const char close = open == '[' ? ']' : '}';
    int depth = 0;
    for (std::size_t i = 0; i < rest_.size(); ++i) {
      if (rest_[i] == open) ++depth;
      if (rest_[i] == close && --depth == 0) {
        Expression result =
            Expression::group(std::string(rest_.substr(0, i + 1)), rest_.data() - source_.data());
        rest_.remove_prefix(i + 1);
        return result;
      }
    }
    fail(fmt::format("'{}' is never closed", open));
  }

  std::string_view source_;
  std::string_view rest_;
  bool allow_groups_;
  int depth_ = 0;
};

}  // namespace

Expression parse_expression(std::string_view text) {
  require_within_limits(text);
  const std::string plain = plain_symbols(text);
  return Parser(plain, plain, false).whole();
}

Expression parse_part(std::string_view source, std::string_view part) {
  return Parser(source, part, true).whole();
}

}  // namespace modegrid
