#include "factor/components.hpp"

#include "linalg/gram.hpp"
#include "linalg/krylov.hpp"
#include "linalg/lanczos.hpp"

namespace lagfactor {

template <class T>
Eigenpairs rough_eigenpairs(const Padded<T>& a, Index count) {
  // The j-th eigenvalue of noise lies (j / order)^(2/3) below the edge, which these many steps resolve.
  const Index order = a.rows();
  const Index steps = std::min<Index>(order, 6 + 1.5 * count * std::cbrt(double(order) / count));
  Krylov<T> krylov(a, steps);
  krylov.restart();
  while (krylov.steps() < steps) krylov.step();
  if (!(krylov.norm > 0)) return {Vector::Zero(count), Matrix::Identity(order, count)};

  const Vector diagonal = Vector::Map(krylov.alpha.data(), steps) / krylov.norm;
  const Vector off = Vector::Map(krylov.beta.data(), steps) / krylov.norm;
  Vector values(round_up(count, kBlock));
  Matrix small(values.size(), steps);
  const Buffer<double> work(4 * kBlock * steps);
  kernels().tridiagonal_pairs(diagonal.data(), off.data(), steps, values.size(), values.data(), small.data(),
                              work.data());
  return {krylov.norm * values.head(count), krylov.combination(small.topRows(count).transpose())};
}

template Eigenpairs rough_eigenpairs(const Padded<double>&, Index);

Eigenpairs rough_components(const Sides& x, Index count) {
  const Operand& side = x.short_side();
  count = std::min(count, side.rows);
  if (side.rows > count) {
    Eigenpairs pairs = rough_eigenpairs(gram<float>(side), count);
    if (pairs.values[count - 1] > 1e-5 * pairs.values[0]) return pairs;
  }
  const Square exact = gram<double>(side);
  return leading_eigenpairs(exact, {count, 1e-14 * exact.map().trace(), {}});
}

}  // namespace lagfactor
