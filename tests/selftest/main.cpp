#include <cstdio>
#include <stdexcept>

#include "checks.hpp"
#include "linalg/dispatch.hpp"
#include "linalg/lapack.hpp"
#include "runtime/random.hpp"

namespace lagfactor::selftest {
namespace {

int checks_made = 0, checks_failed = 0;
std::string setting;

void attempt(const std::string& name, const std::function<void()>& check) {
  setting = name;
  try {
    check();
  } catch (const std::exception& error) {
    expect(false, error.what());
  }
}

}  // namespace

void expect(bool holds, const std::string& what) {
  ++checks_made;
  if (holds) return;
  ++checks_failed;
  std::printf("FAILED (%s): %s\n", setting.c_str(), what.c_str());
}

void expect_close(const MatrixView& found, const MatrixView& expected, double tolerance,
                  const std::string& what) {
  if (found.rows() != expected.rows() || found.cols() != expected.cols())
    return expect(false, what + ": shape");
  expect(((found - expected).array().abs() <= tolerance * expected.cwiseAbs().maxCoeff()).all(), what);
}

Matrix random_matrix(Index rows, Index cols, int seed) {
  Random random(seed);
  Matrix x(rows, cols);
  for (Index i = 0; i < x.size(); ++i) x.data()[i] = random.uniform() - 0.5;
  return x;
}

Matrix plain_product(const Matrix& a, const Matrix& b) {
  Matrix c = Matrix::Zero(a.rows(), b.cols());
  for (Index j = 0; j < b.cols(); ++j) {
    for (Index k = 0; k < a.cols(); ++k) {
      for (Index i = 0; i < a.rows(); ++i) c(i, j) += a(i, k) * b(k, j);
    }
  }
  return c;
}

}  // namespace lagfactor::selftest

int main() {
  using namespace lagfactor;
  using namespace selftest;
  borrow_lapack = []() -> Lapack { throw std::runtime_error("the core fell back on LAPACK"); };
  attempt("platform", check_platform);
  attempt("threads", check_threads);
  std::string names;
  for (const std::string& name : instruction_sets()) {
    use_instruction_set(name);
    names += " " + name;
    for (int threads : {1, 3}) {
      for (const auto check : {check_products, check_eigensolvers, check_fits}) {
        attempt(name + ", threads: " + std::to_string(threads), [&] { with_team(threads, nullptr, check); });
      }
    }
  }
  std::printf("%d of %d checks passed, on%s\n", checks_made - checks_failed, checks_made, names.c_str());
  return checks_failed > 0;
}
