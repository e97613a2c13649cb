// Dense algebra on matrices of the order of q.
#pragma once

#include "linalg/operand.hpp"

namespace lagfactor {

// The count largest eigenpairs of a symmetric matrix, of which the lower triangle is read.
Eigenpairs dense_eigenpairs(const MatrixView& a, Index count);

// All eigenvalues of a symmetric matrix, largest first.
Vector dense_eigenvalues(const MatrixView& a);

// Column q - 1 holds the eigenvalues of the leading q x q block of a semi-definite a, largest first.
Matrix nested_eigenvalues(const MatrixView& a);

// An upper triangular w with w' a w = I for a semi-definite a, so that leading columns stay nested.
// A column that depends on those before it, to within tolerance a(j, j) or floor, is zero instead.
Matrix whitener(const MatrixView& a, double floor = 0);

}  // namespace lagfactor
