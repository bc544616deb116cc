// SPDX-License-Identifier: GPL-3.0-or-later
// Weighted least squares, to which columns can be added one by one, by Gram and Schmidt.
#pragma once

#include <cmath>
#include <numeric>
#include <vector>

namespace ftnlsd {

using Column = std::vector<double>;

class LeastSquares {
public:
    LeastSquares(Column values, const Column& weights) : residual_(std::move(values)) {
        for (size_t i = 0; i < weights.size(); ++i) {
            residual_[i] *= roots_.emplace_back(std::sqrt(weights[i]));
        }
    }

    const Column& roots() const { return roots_; }        // of the weights
    const Column& residual() const { return residual_; }  // times those

    // Returns what is new of it, weighted and at unit length. That is zeros, and so will its
    // coefficient be, where the others explain it.
    const Column& add(Column column) {
        constexpr double kLeastNew = 1e-10;  // of its length; less is rounding
        for (size_t i = 0; i < column.size(); ++i) column[i] *= roots_[i];
        const double whole = std::sqrt(dot(column, column));
        Column& shares = shares_.emplace_back(basis_.size() + 1);
        for (size_t j = 0; j < basis_.size(); ++j) shares[j] = take_off(basis_[j], column);
        const double length = std::sqrt(dot(column, column));
        shares.back() = length > kLeastNew * whole ? length : INFINITY;
        for (double& each : column) each /= shares.back();
        matches_.push_back(take_off(column, residual_));
        return basis_.emplace_back(std::move(column));
    }

    // Of the columns, in their order.
    Column coefficients() const {
        Column found = matches_;
        for (size_t j = found.size(); j--;) {
            found[j] /= shares_[j][j];
            for (size_t i = 0; i < j; ++i) found[i] -= shares_[j][i] * found[j];
        }
        return found;
    }

private:
    static double dot(const Column& a, const Column& b) {
        return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
    }

    static double take_off(const Column& unit, Column& from) {
        const double share = dot(unit, from);
        for (size_t i = 0; i < from.size(); ++i) from[i] -= share * unit[i];
        return share;
    }

    Column roots_, residual_, matches_;
    std::vector<Column> basis_, shares_;
};

// Legendre's polynomials up to `degree`, at places from -1 to 1.
inline std::vector<Column> legendre_columns(const Column& places, size_t degree) {
    std::vector<Column> columns(degree + 1, Column(places.size(), 1));
    for (size_t n = 1; n <= degree; ++n) {
        const double up = double(2 * n - 1) / double(n), down = double(n - 1) / double(n);
        const Column &last = columns[n - 1], &before = columns[n < 2 ? 0 : n - 2];
        for (size_t i = 0; i < places.size(); ++i) {
            columns[n][i] = up * places[i] * last[i] - down * before[i];
        }
    }
    return columns;
}

// Their sum with the first `degree` + 1 of these coefficients.
inline Column legendre_series(const Column& coefficients, size_t degree, const Column& places) {
    Column sums(places.size(), coefficients[0]), last(places.size(), 1), before(places.size());
    for (size_t n = 1; n <= degree; ++n, last.swap(before)) {
        const double up = double(2 * n - 1) / double(n), down = double(n - 1) / double(n);
        for (size_t i = 0; i < places.size(); ++i) {
            before[i] = up * places[i] * last[i] - down * before[i];
            sums[i] += coefficients[n] * before[i];
        }
    }
    return sums;
}

}  // namespace ftnlsd
