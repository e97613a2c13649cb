// Matrix types shared by the core.
#pragma once

#include <Eigen/Core>

#include "runtime/team.hpp"

namespace lagfactor {

using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;
using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using MatrixView = Eigen::Ref<const Matrix>;

// Leading eigenpairs of a symmetric matrix, largest first, one vector a column.
struct Eigenpairs {
  Vector values;
  Matrix vectors;
};

}  // namespace lagfactor
