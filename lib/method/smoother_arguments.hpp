#pragma once

#include "modegrid/expression/expression.hpp"
#include "modegrid/method/smoother.hpp"

namespace modegrid {

/// The arguments of one smoother as text, with the defaults filled in, read on demand by type.
class SmootherArguments {
 public:
  SmootherArguments(std::string smoother, std::map<std::string, std::string> texts,
                    const SmootherContext& context)
      : smoother_(std::move(smoother)), texts_(std::move(texts)), context_(context) {}

  int dim() const { return context_.dim; }
  const SmootherContext& context() const { return context_; }
  const std::string& text(const std::string& name) const;

  double number(const std::string& name) const;
  int integer(const std::string& name, int least, int most) const;
  std::vector<double> numbers(const std::string& name) const;
  /// The index of the value among `words`.
  int choice(const std::string& name, const std::vector<std::string>& words) const;
  int axis(const std::string& name) const;
  int sign(const std::string& name) const;
  /// "+x-y", the fastest axis first. Axes left out follow with the last sign.
  Order order(const std::string& name) const;
  /// "2x2"; one number stands for every axis.
  Offset box(const std::string& name) const;
  Stencil<double> stencil(const std::string& name) const;
  /// Reads `text` after replacing each "$name" by that argument.
  std::vector<Step> expand(std::string text) const;

  [[noreturn]] void reject(const std::string& name, const std::string& why) const;

 private:
  int axis_named(const std::string& name, char letter) const;

  std::string smoother_;
  std::map<std::string, std::string> texts_;
  const SmootherContext& context_;
};

}  // namespace modegrid
