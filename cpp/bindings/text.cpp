#include "bindings/bindings.hpp"
#include "text/cells.hpp"

namespace lagfactor {

void bind_text(py::module_& module) {
  using Positions = Eigen::Matrix<Index, Eigen::Dynamic, 1>;
  // Returns the numbers and a list of (column, codes, words); or the row of a stray quotation mark.
  module.def(
      "read_cells",
      [](std::string_view text, const Positions& starts, const Positions& stops, Index width, char separator,
         char decimal, std::vector<std::string> gaps, std::vector<Index> verbatim, bool gaps_are_words,
         int threads) -> py::object {
        if (starts.size() != stops.size() || width < 1)
          throw std::invalid_argument("the lines have no shape");
        const Dialect dialect{width,           separator,           decimal,
                              std::move(gaps), std::move(verbatim), gaps_are_words};
        try {
          Cells cells = run(
              threads, [&] { return read_cells(text, starts.data(), stops.data(), starts.size(), dialect); });
          py::list columns;
          for (const WordColumn& each : cells.columns)
            columns.append(py::make_tuple(
                each.column, Positions(Positions::Map(each.codes.data(), starts.size())), each.words));
          return py::make_tuple(std::move(cells.numbers), columns);
        } catch (const StrayQuote& stray) {
          return py::int_(stray.row);
        }
      },
      "text"_a, "starts"_a, "stops"_a, "width"_a, "separator"_a, "decimal"_a, "gaps"_a, "verbatim"_a,
      "gaps_are_words"_a, "threads"_a);
}

}  // namespace lagfactor
