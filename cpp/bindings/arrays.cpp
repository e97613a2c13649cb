#include "bindings/arrays.hpp"

#include "bindings/bindings.hpp"

namespace lagfactor {
namespace {

// Empty unless the array has the kind's numbers, in runs of neighbours.
std::optional<ArrayData> in_place(const py::array& array, const ArrayKind& kind, ArrayUse use) {
  const Index item = kind.dtype.itemsize();
  if (array.ndim() < 1 || array.ndim() > 2 || !array.dtype().equal(kind.dtype) ||
      !(array.flags() & py::detail::npy_api::NPY_ARRAY_ALIGNED_)) {
    return std::nullopt;
  }
  Index shape[2] = {1, 1}, steps[2] = {0, 0};
  const int first = array.ndim() == 1 && kind.vector && kind.row_major;
  for (int axis = 0; axis < array.ndim(); ++axis) {
    shape[first + axis] = array.shape(axis);
    steps[first + axis] = array.strides(axis);
  }
  const int along = kind.row_major, across = !along;
  const Index run = shape[along];
  const Index gap = shape[across] > 1 && run > 0 ? steps[across] - run * item : 0;
  const bool adjacent = run <= 1 || shape[across] == 0 || steps[along] == item;
  if (!adjacent || gap < 0 || gap % item != 0 || (gap > 0 && use == ArrayUse::kCopy) ||
      (kind.vector && shape[across] != 1) || (use == ArrayUse::kWrite && !array.writeable())) {
    return std::nullopt;
  }
  return ArrayData{const_cast<void*>(array.data()), shape[0], shape[1], run + gap / item, array};
}

}  // namespace

std::optional<ArrayData> from_numpy(py::handle source, const ArrayKind& kind, ArrayUse use, bool convert) {
  if (py::isinstance<py::array>(source)) {
    if (auto found = in_place(py::reinterpret_borrow<py::array>(source), kind, use)) return found;
  }
  if (!convert || use == ArrayUse::kWrite) return std::nullopt;
  using Api = py::detail::npy_api;
  const int flags = Api::NPY_ARRAY_ENSUREARRAY_ | Api::NPY_ARRAY_FORCECAST_ | Api::NPY_ARRAY_ALIGNED_ |
                    (kind.row_major ? Api::NPY_ARRAY_C_CONTIGUOUS_ : Api::NPY_ARRAY_F_CONTIGUOUS_);
  const Api& api = Api::get();
  PyObject* copy = nullptr;
  park_at_exit(
      [&] { copy = api.PyArray_FromAny_(source.ptr(), kind.dtype.inc_ref().ptr(), 1, 2, flags, nullptr); });
  if (copy) return in_place(py::reinterpret_steal<py::array>(copy), kind, use);
  if (!PyErr_ExceptionMatches(PyExc_TypeError) && !PyErr_ExceptionMatches(PyExc_ValueError))
    throw py::error_already_set();
  PyErr_Clear();
  return std::nullopt;
}

py::handle to_numpy(const ArrayData& matrix, const ArrayKind& kind, bool writeable) {
  const Index item = kind.dtype.itemsize(), size = matrix.rows * matrix.cols;
  std::vector<Index> shape{matrix.rows, matrix.cols}, steps{item, matrix.stride * item};
  if (kind.row_major) std::swap(steps[0], steps[1]);
  if (kind.vector) shape = {size}, steps = {item};
  py::array array(kind.dtype, shape, steps, matrix.owner ? matrix.data : nullptr, matrix.owner);
  if (!matrix.owner && size > 0) std::memcpy(array.mutable_data(), matrix.data, size * item);
  if (!writeable) py::detail::array_proxy(array.ptr())->flags &= ~py::detail::npy_api::NPY_ARRAY_WRITEABLE_;
  return array.release();
}

}  // namespace lagfactor
