#include "bindings/bindings.hpp"
#include "factor/survey.hpp"
#include "moments/moment_source.hpp"
#include "moments/window.hpp"

namespace lagfactor {
namespace {

using State = std::tuple<Index, Vector, Vector, Vector, std::vector<Matrix>, RowMatrix, RowMatrix>;

// Ctrl-C must not leave half a chunk behind: a short chunk runs to its end, and a long one on a copy.
void append(Moments& self, const py::array& chunk, int threads) {
  const RawPanel rows = raw_panel(chunk);
  if (rows.cols != self.series()) throw std::invalid_argument("the chunk has other series");
  if (rows.rows <= 2048) return without_gil(threads, false, [&] { self.append(rows); });
  Moments updated = self;
  run(threads, [&] { updated.append(rows); });
  self = std::move(updated);
}

State get_state(const Moments& self) {
  std::vector<Matrix> products;
  products.push_back(symmetric_matrix(self.products[0].map()));
  for (std::size_t j = 1; j < self.lags.size(); ++j) products.push_back(dense_matrix(self.products[j].map()));
  return {self.rows, self.shift, self.unit, self.sum, std::move(products), self.head, self.tail};
}

void set_state(Moments& self, State state) {
  auto& [rows, shift, unit, sum, products, head, tail] = state;
  const Index p = self.series();
  const auto shaped = [p](const auto& matrix, Index height) {
    return matrix.rows() == height && matrix.cols() == p;
  };
  bool valid = rows >= 0 && shift.size() == p && unit.size() == p && sum.size() == p &&
               products.size() == self.lags.size() && shaped(head, self.reach()) &&
               shaped(tail, self.reach());
  for (const Matrix& product : products) valid = valid && shaped(product, p);
  if (!valid) throw std::invalid_argument("the saved moments have inconsistent shapes");
  std::tie(self.rows, self.shift, self.unit, self.sum, self.head, self.tail) =
      std::tie(rows, shift, unit, sum, head, tail);
  for (std::size_t j = 0; j < products.size(); ++j) self.products[j] = padded_square(products[j]);
}

std::pair<Scaling, Survey> survey(const std::shared_ptr<Moments>& moments, bool standardize, const Plan& plan,
                                  std::shared_ptr<Vector> guess) {
  Scaling scaling(moments->stats(), standardize);
  Survey result(moment_source(moments, scaling, std::move(guess)), plan);
  return {std::move(scaling), std::move(result)};
}

}  // namespace

void bind_moments(py::module_& module) {
  py::class_<Moments, std::shared_ptr<Moments>>(module, "Moments")
      .def(py::init<Index, const Lags&>(), "series"_a, "lags"_a)
      .def_readonly("rows", &Moments::rows)
      .def("append", &append, "chunk"_a, "threads"_a)
      .def(
          "followed_by",
          [](const Moments& self, const Moments& later) {
            if (later.series() != self.series() || later.lags != self.lags)
              throw std::invalid_argument("the moments differ in kind");
            return run(1, [&] {
              auto joined = std::make_shared<Moments>(self);
              joined->append(later);
              return joined;
            });
          },
          "later"_a)
      .def("stats",
           [](const Moments& self) {
             ColumnStats stats = self.stats();
             return std::pair{std::move(stats.mean), std::move(stats.deviation)};
           })
      .def(
          "lag_sum",
          [](const std::shared_ptr<Moments>& self, Index lag) { return centred_lag_sum(self, lag); }, "lag"_a)
      .def("get_state", &get_state)
      .def("set_state", &set_state, "state"_a)
      .def(
          "survey",
          [](const std::shared_ptr<Moments>& self, bool standardize, const Plan& plan, int threads) {
            return run(threads, [&] { return survey(self, standardize, plan, nullptr); });
          },
          "standardize"_a, "plan"_a, "threads"_a);

  py::class_<Window>(module, "Window")
      .def(py::init([](const py::array& y, const Lags& lags) { return Window(raw_panel(y), lags); }), "y"_a,
           "lags"_a, py::keep_alive<1, 2>())
      .def(
          "survey",
          [](Window& self, Index begin, Index end, bool standardize, const Plan& plan) {
            return run(1, [&] {
              self.move_to(begin, end);
              return survey(self.moments, standardize, plan, self.guess);
            });
          },
          "begin"_a, "end"_a, "standardize"_a, "plan"_a);
}

}  // namespace lagfactor
