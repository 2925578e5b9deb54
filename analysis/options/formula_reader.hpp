/// Gives the text of a formula its value. What a piece means follows from where it stands: the
/// same brackets are a stencil in a sum, and a list of points in `select`.
#pragma once

#include <deque>
#include <exception>
#include <map>
#include <mutex>
#include <optional>

#include "modegrid/algebra/algebra.hpp"
#include "modegrid/options/formula_syntax.hpp"
#include "modegrid/options/options.hpp"

namespace modegrid::analysis {

using Numbers = std::map<std::string, algebra::Complex, std::less<>>;

/// The values of the pieces that no varied parameter reaches, kept from one reading to the next.
struct SteadyParts {
  std::mutex mutex;
  std::map<const char*, algebra::Operator> by_place;
};

class FormulaReader {
 public:
  /// If `leaf` names an operator, that is A. `varied` names those of `numbers` that will change.
  FormulaReader(const FormulaSource& source, const Numbers& numbers, const Names& varied,
                const Options& leaf, SteadyParts& steady);

  /// The value of each statement that is no definition, and of the last.
  std::vector<algebra::Operator> read();
  /// The names that it has looked up.
  const Names& used() const { return used_; }

 private:
  struct Definition;
  /// A piece, with the last definition that it sees.
  struct Term {
    std::string_view text;
    const Definition* scope;
  };
  struct Definition {
    std::string name;
    const Definition* previous;
    /// Empty for what the options give.
    Term term = {};
    std::optional<std::vector<std::string>> parameters = {};
    std::optional<algebra::Operator> value = {};
    /// Why it is no operator. It may still be points, or a smoother's text.
    std::exception_ptr failure = {};
    bool varies = false;
  };
  class Parser;
  /// Raises a count for as long as it lives.
  struct Counted {
    explicit Counted(int& counted) : count(++counted) {}
    ~Counted() { --count; }
    int& count;
  };

  const Definition* define(std::string_view name, const Term& term, const Definition* previous);
  const Definition* find(std::string_view name, const Definition* scope);
  algebra::Operator value_of(const Term& term);
  algebra::Operator named(const Term& name);
  algebra::Operator called(const Term& name, std::string_view group);
  /// Throws an error of the algebra with its place.
  algebra::Operator placed(std::string_view place, const std::function<algebra::Operator()>& make);

  // In formula_functions.cpp.
  algebra::Operator built_in(const Term& name, std::string_view group);
  algebra::Operator stencil_call(const Term& name, std::string_view group);
  algebra::Operator typed(const Term& text, const Offset& step, int dim);
  algebra::Operator described(Options options, const Definition* scope, const Offset& step);
  algebra::Operator system(const Term& rows);
  algebra::Operator scalar_function(const Term& name, std::string_view group);
  /// Follows a name to the text that defines it.
  Term resolved(Term term);
  std::string text_of(const Term& term);
  algebra::Complex number_of(const Term& term);
  int integer_of(const Term& term);
  Offset offset_of(const Term& term);
  std::vector<Offset> points_of(const Term& term, int dim);
  std::vector<std::vector<algebra::Complex>> matrix_of(const Term& term);
  /// The numbers that the scope has for these names, or for the words of a text.
  Numbers numbers_for(const Names& names, const Definition* scope);
  Numbers numbers_in(const std::string& text, const Definition* scope);

  const FormulaSource& source_;
  const Options& leaf_;
  SteadyParts& steady_;
  std::deque<Definition> definitions_;
  const Definition* last_ = nullptr;
  /// What `stencil(..., h=2)` binds, through all the definitions that its argument uses.
  Numbers rebound_;
  Names used_;
  int calls_in_progress_ = 0;
  int depth_ = 0;
  int steps_ = 0;
  /// Rises whenever a varied parameter is used.
  int varied_uses_ = 0;
};

}  // namespace modegrid::analysis
