#include "modegrid/automatic/black_box.hpp"

#include "modegrid/automatic/choosing_source.hpp"
#include "modegrid/solver/linear_solver.hpp"
#include "modegrid/solver/setups/succession.hpp"

namespace modegrid {

class BlackBox::Implementation : public LinearSolver {
 public:
  explicit Implementation(const StencilField& matrix)
      : LinearSolver(std::make_unique<automatic::ChoosingSource>(matrix), {}) {}

  const std::string& method() {
    if (described_ != plan()) method_ = to_string(described_ = plan());
    return method_;
  }

 private:
  Plan described_;
  std::string method_;
};

BlackBox::BlackBox(const StencilField& matrix)
    : implementation_(std::make_unique<Implementation>(matrix)) {}
BlackBox::BlackBox(BlackBox&&) noexcept = default;
BlackBox& BlackBox::operator=(BlackBox&&) noexcept = default;
BlackBox::~BlackBox() = default;

BlackBox::Implementation& BlackBox::implementation() const {
  if (!implementation_) throw Error("the black box has been moved from");
  return *implementation_;
}

solver::Result BlackBox::solve(std::span<const double> b, std::span<double> x,
                               const solver::Options& options) {
  return implementation().solve(b, x, options);
}

solver::Result BlackBox::solve_as_given(std::span<const double> b, std::span<double> x,
                                        const solver::Options& options) {
  return implementation().succession().solve(b, x, options, true);
}

void BlackBox::update(const StencilField& matrix) {
  implementation().succession().update(std::make_unique<automatic::ChoosingSource>(matrix));
}

const Plan& BlackBox::plan() const { return implementation().plan(); }
const std::string& BlackBox::method() const { return implementation().method(); }
const std::vector<std::string>& BlackBox::notes() const { return implementation().notes(); }

}  // namespace modegrid
