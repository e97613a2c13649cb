// Cutting lines of delimited text into numbers and words.
#pragma once

#include <deque>
#include <string>
#include <string_view>
#include <vector>

#include "linalg/matrix.hpp"

namespace lagfactor {

struct Dialect {
  Index width;
  char separator, decimal;
  std::vector<std::string> gaps;
  std::vector<Index> verbatim;  // columns whose every cell is a word
  bool gaps_are_words;          // in those columns
};

// The words of one column: row t holds words[codes[t]], or none if its code is -1. Words may repeat.
struct WordColumn {
  Index column;
  std::vector<Index> codes;
  std::vector<std::string_view> words;
};

struct Cells {
  Matrix numbers;  // NaN where a cell is a gap or a word
  std::vector<WordColumn> columns;
  std::vector<std::deque<std::string>> unquoted;  // the words that are not as such in the text
};

struct StrayQuote {
  Index row;
};

// Row t is text[starts[t], stops[t]). Cells beyond the width are ignored, and absent ones are gaps.
Cells read_cells(std::string_view text, const Index* starts, const Index* stops, Index rows,
                 const Dialect& dialect);

}  // namespace lagfactor
