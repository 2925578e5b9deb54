#include "modegrid/solver/setups/embedded_setup.hpp"

namespace modegrid::solver {

namespace {

class EmbeddedSetup final : public Setup {
 public:
  EmbeddedSetup(std::unique_ptr<Setup> inner, std::vector<Index> places, Index size)
      : inner_(std::move(inner)), places_(std::move(places)), in_(size), out_(size) {}

  Cycles& cycles() override { return inner_->cycles(); }

  Result solve(ConstView b, View x, Options options) override {
    const Grid list = Grid::dirichlet(static_cast<int>(places_.size()));
    require_finite(b, list, "the right-hand side");
    require_finite(x, list, "the start vector");
    Result result = inner_->solve(spread(b, in_), spread(x, out_), options);
    gather(x);
    return result;
  }

  void apply(ConstView r, View z, bool may_be_single) override {
    inner_->apply(spread(r, in_), out_, may_be_single);
    gather(z);
  }

  void remove_null_space(View x) override {
    inner_->remove_null_space(spread(x, out_));
    gather(x);
  }

 private:
  View spread(ConstView values, View onto) const {
    clear(onto);
    for (std::size_t i = 0; i < places_.size(); ++i) onto[places_[i]] = values[i];
    return onto;
  }

  void gather(View values) const {
    for (std::size_t i = 0; i < places_.size(); ++i) values[i] = out_[places_[i]];
  }

  std::unique_ptr<Setup> inner_;
  std::vector<Index> places_;
  Buffer in_;
  Buffer out_;
};

}  // namespace

std::unique_ptr<Setup> embedded_setup(std::unique_ptr<Setup> inner, std::vector<Index> places,
                                      Index size) {
  return std::make_unique<EmbeddedSetup>(std::move(inner), std::move(places), size);
}

}  // namespace modegrid::solver
