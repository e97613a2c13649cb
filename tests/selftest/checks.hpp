// The self-test: a program that checks the core where Python cannot run. It has no LAPACK, which is SciPy's.
#pragma once

#include <string>

#include "linalg/matrix.hpp"

namespace lagfactor::selftest {

// Reports a failure, and goes on.
void expect(bool holds, const std::string& what);

// The largest difference must be within the tolerance, as a share of the largest expected value.
void expect_close(const MatrixView& found, const MatrixView& expected, double tolerance,
                  const std::string& what);

// Uniform on [-0.5, 0.5), column by column.
Matrix random_matrix(Index rows, Index cols, int seed);

// a b, by its definition.
Matrix plain_product(const Matrix& a, const Matrix& b);

void check_platform();
void check_threads();
void check_products();
void check_eigensolvers();
void check_fits();

}  // namespace lagfactor::selftest
