#include "text/cells.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <map>
#include <unordered_map>

namespace lagfactor {
namespace {

bool is_digit(char c) { return c >= '0' && c <= '9'; }

// The digits in [from, to), a decimal mark apart, times a power of ten: correctly rounded, in any locale.
double long_number(const char* from, const char* to, int exponent) {
  char text[96];
  char* end = std::copy_if(from, to, text, is_digit);
  *end++ = 'e';
  *(end = std::to_chars(end, text + 95, exponent).ptr) = 0;
#ifdef __cpp_lib_to_chars
  if (double value; std::from_chars(text, end, value).ec == std::errc{}) return value;
#endif
  return std::strtod(text, nullptr);
}

// Reads a plain number from `at` on, and returns where it ends: `at` itself if there is none.
const char* read_number(const char* at, const char* end, char decimal, double& value) {
  static constexpr double kPowers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
                                       1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
  const char *first = at + (at < end && (*at == '-' || *at == '+')), *c = first;
  std::uint64_t mantissa = 0;
  const auto read_digits = [&] {
    const char* from = c;
    for (; c < end && is_digit(*c); ++c) mantissa = 10 * mantissa + (*c - '0');
    return c - from;
  };
  const Index whole = read_digits(), places = c < end && *c == decimal ? (++c, read_digits()) : 0;
  if (whole + places == 0 || whole + places > 80) return at;
  const char* last = c;
  int exponent = 0;
  if (c < end && (*c == 'e' || *c == 'E')) {
    const bool negative = ++c < end && *c == '-';
    c += c < end && (negative || *c == '+');
    if (c == end || !is_digit(*c)) return at;
    for (; c < end && is_digit(*c); ++c) exponent = std::min(10 * exponent + (*c - '0'), 99'999);
    if (negative) exponent = -exponent;
  }
  exponent -= static_cast<int>(places);
  // Where both operands are exact, one operation rounds correctly (Clinger, 1990).
  if (whole + places <= 15 && std::abs(exponent) <= 22) {
    value = exponent < 0 ? double(mantissa) / kPowers[-exponent] : double(mantissa) * kPowers[exponent];
  } else {
    value = long_number(first, last, exponent);
  }
  if (*at == '-') value = -value;
  return c;
}

// The words that one stretch of rows has in one column.
struct Vocabulary {
  void add(Index row, std::string_view word) {
    codes.resize(row, -1);
    if (words.empty() || word != words[latest]) {
      // Once thousands of words have not repeated, as dates do not, looking for repeats is given up.
      const bool repeats = words.size() < 50'000 || words.size() < codes.size() * 0.9;
      latest = repeats ? known.try_emplace(word, words.size()).first->second : words.size();
      if (latest == words.size()) words.push_back(word);
    }
    codes.push_back(latest);
  }

  std::vector<Index> codes;
  std::vector<std::string_view> words;
  std::unordered_map<std::string_view, std::size_t> known;
  std::size_t latest = 0;
};

class CellReader {
 public:
  CellReader(const Dialect& dialect, std::deque<std::string>& unquoted)
      : dialect_(dialect), verbatim_(dialect.width), unquoted_(unquoted) {
    for (Index j : dialect.verbatim) verbatim_.at(j) = true;
  }

  // Returns false at a quotation mark that is not closed.
  bool read_row(const char* at, const char* end, Index row, double* numbers, Index step) {
    for (Index j = 0; j < dialect_.width; ++j, numbers += step) {
      *numbers = NAN;
      if (!at) continue;
      while (at < end && *at == ' ') ++at;
      double value = NAN;
      const char* stop = verbatim_[j] ? at : read_number(at, end, dialect_.decimal, value);
      if (stop > at && (stop == end || *stop == dialect_.separator)) {
        *numbers = value;
      } else {
        std::string_view cell;
        if (!cut_cell(at, end, stop, cell)) return false;
        *numbers = store(cell, row, j);
      }
      at = stop < end ? stop + 1 : nullptr;
    }
    return true;
  }

  std::map<Index, Vocabulary> vocabularies;

 private:
  bool cut_cell(const char* at, const char* end, const char*& stop, std::string_view& cell) {
    if (at == end || *at != '"') {
      stop = std::find(at, end, dialect_.separator);
      cell = {at, std::size_t(stop - at)};
      return true;
    }
    const char* close = std::find(++at, end, '"');
    const bool plain = close < end && (close + 1 == end || close[1] == dialect_.separator);
    std::string* built = plain ? nullptr : &unquoted_.emplace_back();
    for (; close + 1 < end && close[1] == '"'; close = std::find(at = close + 2, end, '"'))
      built->append(at, close + 1);
    if (close == end) return false;
    stop = std::find(close, end, dialect_.separator);
    cell = plain ? std::string_view(at, close - at) : built->append(at, close).append(close + 1, stop);
    return true;
  }

  // Returns the cell's number, or NaN after noting its word, if it has one.
  double store(std::string_view cell, Index row, Index j) {
    const bool may_be_gap = !(verbatim_[j] && dialect_.gaps_are_words);
    if (may_be_gap && std::find(dialect_.gaps.begin(), dialect_.gaps.end(), cell) != dialect_.gaps.end())
      return NAN;
    const std::size_t first = cell.find_first_not_of(' ');
    if (double value; !verbatim_[j] && first != cell.npos) {
      const char* end = cell.data() + cell.find_last_not_of(' ') + 1;
      if (read_number(cell.data() + first, end, dialect_.decimal, value) == end) return value;
    }
    vocabularies[j].add(row, cell);
    return NAN;
  }

  const Dialect& dialect_;
  std::vector<char> verbatim_;
  std::deque<std::string>& unquoted_;
};

}  // namespace

Cells read_cells(std::string_view text, const Index* starts, const Index* stops, Index rows,
                 const Dialect& dialect) {
  const Index parts = rows * dialect.width < 100'000 ? 1 : 2 * team_size();
  Cells out{Matrix(rows, dialect.width), {}, std::vector<std::deque<std::string>>(parts)};
  std::vector<std::map<Index, Vocabulary>> found(parts);
  parallel_for(parts, [&](Index part) {
    CellReader reader(dialect, out.unquoted[part]);
    for (Index first = rows * part / parts, t = first; t < rows * (part + 1) / parts; ++t) {
      if (t % 256 == 0) check_interrupt();
      if (starts[t] < 0 || starts[t] > stops[t] || stops[t] > Index(text.size()))
        throw std::invalid_argument("a line lies outside the text");
      if (!reader.read_row(text.data() + starts[t], text.data() + stops[t], t - first, &out.numbers(t, 0),
                           rows))
        throw StrayQuote{t};
    }
    found[part] = std::move(reader.vocabularies);
  });

  std::map<Index, WordColumn> columns;
  for (Index j : dialect.verbatim) columns[j];
  for (Index part = 0; part < parts; ++part) {
    for (const auto& [j, vocabulary] : found[part]) {
      WordColumn& column = columns[j];
      column.codes.reserve(rows);
      column.codes.resize(rows * part / parts, -1);
      for (Index code : vocabulary.codes)
        column.codes.push_back(code < 0 ? code : code + column.words.size());
      column.words.insert(column.words.end(), vocabulary.words.begin(), vocabulary.words.end());
    }
  }
  for (auto& [j, column] : columns) {
    column.column = j;
    column.codes.resize(rows, -1);
    out.columns.push_back(std::move(column));
  }
  return out;
}

}  // namespace lagfactor
