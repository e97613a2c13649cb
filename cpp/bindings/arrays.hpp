// Eigen matrices and Refs as NumPy arrays. This stands in for pybind11/eigen.h, which is slow to compile, and
// whose copies give up the GIL in a way that is not safe at exit (see gil.hpp).
#pragma once

#include <pybind11/numpy.h>

#include <Eigen/Core>
#include <cstring>
#include <optional>

namespace lagfactor {

// What the conversions need to know of a matrix type.
struct ArrayKind {
  pybind11::dtype dtype;
  bool vector, row_major;

  template <class Plain>
  static ArrayKind of() {
    return {pybind11::dtype::of<typename Plain::Scalar>(), Plain::IsVectorAtCompileTime, Plain::IsRowMajor};
  }
};

// Runs of neighbours, `stride` numbers apart, kept alive by `owner`.
struct ArrayData {
  void* data;
  Eigen::Index rows, cols, stride;
  pybind11::object owner;
};

enum class ArrayUse { kCopy, kRead, kWrite };  // kCopy gives runs with no gaps; kWrite never converts

// Empty if the source is no such matrix. A one-dimensional array counts as a vector.
std::optional<ArrayData> from_numpy(pybind11::handle source, const ArrayKind& kind, ArrayUse use,
                                    bool convert);

// A view of a matrix with no gaps, or a copy if it has no owner.
pybind11::handle to_numpy(const ArrayData& matrix, const ArrayKind& kind, bool writeable);

}  // namespace lagfactor

namespace pybind11::detail {

template <class Plain>
struct type_caster<Plain, std::enable_if_t<is_template_base_of<Eigen::PlainObjectBase, Plain>::value>> {
  PYBIND11_TYPE_CASTER(Plain, const_name("numpy.ndarray"));

  bool load(handle source, bool convert) {
    using namespace lagfactor;
    const auto found = from_numpy(source, ArrayKind::of<Plain>(), ArrayUse::kCopy, convert);
    if (!found || !fits(found->rows, Plain::RowsAtCompileTime, Plain::MaxRowsAtCompileTime) ||
        !fits(found->cols, Plain::ColsAtCompileTime, Plain::MaxColsAtCompileTime)) {
      return false;
    }
    value.resize(found->rows, found->cols);
    if (value.size() > 0) std::memcpy(value.data(), found->data, value.size() * sizeof(*value.data()));
    return true;
  }

  // A result is handed over, a member is lent read-only, and anything else is copied.
  static handle cast(Plain&& matrix, return_value_policy, handle) {
    const Plain* kept = new Plain(std::move(matrix));
    return wrap(*kept, capsule(kept, [](void* own) { delete static_cast<Plain*>(own); }), true);
  }
  static handle cast(const Plain& matrix, return_value_policy policy, handle parent) {
    const bool lent = policy == return_value_policy::reference_internal;
    return wrap(matrix, lent ? reinterpret_borrow<object>(parent) : object(), !lent);
  }

 private:
  static bool fits(Eigen::Index size, int fixed, int most) {
    return (fixed == Eigen::Dynamic || size == fixed) && (most == Eigen::Dynamic || size <= most);
  }
  static handle wrap(const Plain& matrix, object owner, bool writeable) {
    void* data = const_cast<typename Plain::Scalar*>(matrix.data());
    return lagfactor::to_numpy({data, matrix.rows(), matrix.cols(), matrix.outerStride(), std::move(owner)},
                               lagfactor::ArrayKind::of<Plain>(), writeable);
  }
};

// An argument that reads the caller's memory if the layout allows, or with a mutable Target writes to it.
template <class Target>
struct type_caster<Eigen::Ref<Target>> {
  static constexpr auto name = const_name("numpy.ndarray");
  template <class>
  using cast_op_type = Eigen::Ref<Target>&;
  operator Eigen::Ref<Target>&() { return *view_; }

  bool load(handle source, bool convert) {
    using namespace lagfactor;
    const ArrayUse use = std::is_const_v<Target> ? ArrayUse::kRead : ArrayUse::kWrite;
    const auto found = from_numpy(source, ArrayKind::of<Target>(), use, convert);
    if (!found) return false;
    loader_life_support::add_patient(found->owner);
    Eigen::Map<Target, Eigen::Unaligned, Eigen::OuterStride<>> map(
        static_cast<typename Target::Scalar*>(found->data), found->rows, found->cols,
        Eigen::OuterStride<>(found->stride));
    view_.emplace(map);
    return true;
  }

 private:
  std::optional<Eigen::Ref<Target>> view_;
};

}  // namespace pybind11::detail
