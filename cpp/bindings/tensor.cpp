#include "factor/tensor.hpp"

#include "bindings/bindings.hpp"

namespace lagfactor {
namespace {

// A series and the threads that work on it. Waking a second one costs a small series more than it saves.
struct ThreadedSeries {
  TensorSeries series;
  int threads;

  static int team_for(Index values, int threads) { return values < 200'000 ? 1 : threads; }

  template <class Work>
  auto operator()(Work work) const {
    return run(team_for(series.length() * series.cells(), threads), work);
  }
};

}  // namespace

void bind_tensor(py::module_& module) {
  using Self = const ThreadedSeries&;
  py::class_<ThreadedSeries>(module, "TensorSeries")
      .def(py::init([](const py::array& y, const std::vector<Index>& sizes, const Vector& mean,
                       const Vector& weight, Index reach, int threads) {
             const RawPanel raw = raw_panel(y);
             if (mean.size() != raw.cols || weight.size() != raw.cols || reach < 0)
               throw std::invalid_argument("the shapes do not match");
             const auto copy = [&] { return TensorSeries(Panel(raw, mean, weight), sizes, reach); };
             return ThreadedSeries{run(ThreadedSeries::team_for(raw.rows * raw.cols, threads), copy),
                                   threads};
           }),
           "y"_a, "sizes"_a, "mean"_a, "weight"_a, "reach"_a, "threads"_a)
      .def("cells", [](Self y) { return y.series.cells(); })
      .def("values", [](Self y) { return dense_matrix(y.series.values()); })
      .def(
          "energy",
          [](Self y, const std::vector<Matrix>& loadings) {
            return y([&] { return factor_energy(y.series, loadings); });
          },
          "loadings"_a)
      .def(
          "projected",
          [](Self y, Index mode, const MatrixView& a) {
            return ThreadedSeries{y([&] { return y.series.projected(mode, a); }), y.threads};
          },
          "mode"_a, "a"_a)
      .def(
          "mixed",
          [](Self y, const MatrixView& weights) {
            return ThreadedSeries{y([&] { return y.series.mixed(weights, 0); }), y.threads};
          },
          "weights"_a)
      .def(
          "gram",
          [](Self y, Index mode) {
            return y([&] { return y.series.fibre_products(mode, y.series, {0})[0]; });
          },
          "mode"_a)
      .def(
          "first_pass",
          [](Self y, const std::string& method, const Lags& lags, const std::vector<Index>& qs) {
            std::vector<std::tuple<std::vector<Matrix>, Vector, Matrix>> spectra;
            for (ModeSpectrum& each : y([&] { return first_pass(y.series, {method, lags, qs}); }))
              spectra.emplace_back(std::move(each.terms), std::move(each.pairs.values),
                                   std::move(each.pairs.vectors));
            return spectra;
          },
          "method"_a, "lags"_a, "qs"_a)
      .def(
          "sweep",
          [](Self y, const std::string& method, const Lags& lags, const std::vector<Index>& qs,
             const std::vector<Matrix>& loadings, const std::vector<Index>& ranks) {
            Sweep done = y([&] { return sweep(y.series, {method, lags, qs}, loadings, ranks); });
            return std::tuple(std::move(done.loadings), std::move(done.values), done.energy, done.moved);
          },
          "method"_a, "lags"_a, "qs"_a, "loadings"_a, "ranks"_a)
      .def(
          "components",
          [](Self y, Index count) {
            Eigenpairs found = y([&] { return uncentred_components(y.series, count); });
            return std::pair(std::move(found.values), std::move(found.vectors));
          },
          "count"_a);
}

}  // namespace lagfactor
