/// Formulas as immutable trees that remember their numbers exactly.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "modegrid/expression/read_stencil.hpp"

namespace modegrid {

using Names = std::set<std::string, std::less<>>;

class Expression {
 public:
  /// Operators are calls too, named "+", "*", "/", "^", "neg", "<" and so on. A `group` is a
  /// bracketed stencil or system, which only the stencil reader gives a meaning.
  enum class Kind { number, symbol, call, group };

  using Table = std::function<double(double, double, double)>;

  Expression(int value = 0);
  /// `decimal` is the number as it was written.
  static Expression number(double value, std::string decimal);
  static Expression number(double value);
  static Expression symbol(std::string name);
  /// Simplifies only what is exact: small integers, and operations with 0 and 1.
  static Expression call(std::string name, std::vector<Expression> arguments);
  /// A function of one to three arguments that data define. It has no derivative, and no text.
  static Expression look_up(std::shared_ptr<const Table> table, std::vector<Expression> arguments);
  /// `position` is where the group starts in the parsed source.
  static Expression group(std::string text, std::size_t position);

  Kind kind() const { return node_->kind; }
  const std::string& name() const { return node_->name; }
  double value() const { return node_->value; }
  const std::vector<Expression>& arguments() const { return node_->arguments; }
  /// Null unless this is a look-up.
  const std::shared_ptr<const Table>& table() const { return node_->table; }
  bool is(double number) const { return kind() == Kind::number && value() == number; }

  /// True for the same node or equal numbers; no algebra is tried.
  friend bool operator==(const Expression& a, const Expression& b) {
    return a.node_ == b.node_ || (b.kind() == Kind::number && a.is(b.value()));
  }

  /// Computes `visit(node, results of its arguments)` bottom-up, once for each shared node.
  template <class T, class Visit>
  T fold(Visit visit) const {
    std::unordered_map<const void*, T> done;
    return fold<T>(visit, done);
  }
  template <class T, class Visit>
  T fold(Visit& visit, std::unordered_map<const void*, T>& done) const {
    if (const auto found = done.find(node_.get()); found != done.end()) return found->second;
    std::vector<T> results;
    for (const Expression& argument : arguments()) results.push_back(argument.fold<T>(visit, done));
    return done.emplace(node_.get(), visit(*this, results)).first->second;
  }

 private:
  struct Node {
    Kind kind;
    std::string name;
    double value;
    std::vector<Expression> arguments;
    std::shared_ptr<const Table> table = {};
  };
  explicit Expression(Node node) : node_(std::make_shared<const Node>(std::move(node))) {}

  std::shared_ptr<const Node> node_;
};

using Substitutions = std::map<std::string, Expression, std::less<>>;

Expression operator+(const Expression& a, const Expression& b);
Expression operator-(const Expression& a, const Expression& b);
Expression operator*(const Expression& a, const Expression& b);
Expression operator/(const Expression& a, const Expression& b);
Expression operator-(const Expression& a);

/// Reads a formula. Errors give the column.
Expression parse_expression(std::string_view text);
/// Reads `part`, a view into `source` that has been through `plain_symbols`. Groups are allowed.
Expression parse_part(std::string_view source, std::string_view part);

/// The free symbols; `pi` is a constant.
Names symbols_of(const Expression& expression);
Expression substitute(const Expression& expression, const Substitutions& replacements);
/// Piecewise functions are differentiated piece by piece.
Expression derivative(const Expression& expression, std::string_view symbol);
/// Throws for a symbol that `parameters` lacks, and suggests the nearest.
double evaluate(const Expression& expression, const Parameters& parameters);
/// Parses and evaluates, and requires a finite result. `what` names the value in errors.
double evaluate_text(std::string_view text, const Parameters& parameters, std::string_view what);

}  // namespace modegrid
