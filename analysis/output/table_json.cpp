#include <nlohmann/json.hpp>

#include "modegrid/output/table.hpp"

namespace modegrid::io {
namespace {

using Json = nlohmann::ordered_json;

Json to_object(const Row& row) {
  Json object = Json::object();
  for (const auto& cell : row) {
    const std::string& key = cell.first;
    std::visit(
        [&]<class T>(const T& value) {
          if constexpr (std::is_same_v<T, Missing>) {
            object[key] = nullptr;
            object[key + "_reason"] = value.reason;
          } else if constexpr (std::is_same_v<T, Math>) {
            object[key] = value.text;
            object[key + "_latex"] = value.latex;
          } else {
            object[key] = value;
          }
        },
        cell.second);
  }
  return object;
}

}  // namespace

void write_json(std::ostream& out, const Table& table) {
  Json document{{"schema", 1},
                {"command", table.command},
                {"settings", to_object(table.settings)},
                {"rows", Json::array()}};
  for (const Row& row : table.rows) document["rows"].push_back(to_object(row));
  if (!table.summary.empty()) document["summary"] = table.summary;
  out << document.dump(2, ' ', false, Json::error_handler_t::replace) << '\n';
}

}  // namespace modegrid::io
