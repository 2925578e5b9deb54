// What release 1.0.0 printed and stored. These expectations may be added to, and never changed.
#include <nlohmann/json.hpp>

#include <algorithm>
#include <fstream>
#include <sstream>
#include <string>

#include "support.hpp"

namespace modegrid::testing {
namespace {

const std::string kFolder = MODEGRID_SOURCE_DIR "/tests/released/";

nlohmann::json json_of(const std::string& arguments) {
  const Run result =
      program(arguments + " --format json",
              "set -f; cp '" + kFolder + "method.toml' '" + kFolder + "study.toml' .;");
  REQUIRE_MESSAGE(result.status <= 1, arguments, ": ", result.errors);
  return nlohmann::json::parse(result.out);
}

std::string with_words_quoted(const std::string& line) {
  std::istringstream words(line);
  std::string quoted;
  for (std::string word; words >> word;) quoted += " '" + word + "'";
  return quoted;
}

/// Each "key:type" must be in one of the objects.
void expect_keys(const std::string& keys, const nlohmann::json& objects) {
  std::istringstream words(keys);
  for (std::string word; words >> word;) {
    const std::string key = word.substr(0, word.find(':'));
    const std::string type = word.substr(key.size() + 1);
    const auto has_it = [&](const nlohmann::json& object) {
      return object.contains(key) && (type == "any" || object[key].type_name() == type);
    };
    CHECK_MESSAGE(std::any_of(objects.begin(), objects.end(), has_it), word);
  }
}

}  // namespace

TEST_CASE("every command keeps its JSON keys and their types") {
  REQUIRE(program("solve --operator inclusion --n 16 --write-matrix a.mtx").status == 0);
  std::ifstream lines(kFolder + "keys.txt");
  std::string command;
  std::string settings;
  std::string rows;
  std::getline(lines, command);
  int commands = 0;
  for (; std::getline(lines, command) && std::getline(lines, settings) && std::getline(lines, rows);
       ++commands) {
    INFO(command);
    const nlohmann::json document = json_of(with_words_quoted(command));
    CHECK(document["schema"] == 1);
    CHECK(document["command"] == command.substr(0, command.find(' ')));
    expect_keys(settings, nlohmann::json::array({document["settings"]}));
    expect_keys(rows, document["rows"]);
  }
  CHECK(commands == 25);
}

TEST_CASE("a version 1 method file with every key makes the same iterates") {
  const nlohmann::json row =
      json_of("solve --operator anisotropic --n 32 --method @method.toml")["rows"][0];
  CHECK(row["iterations"] == 2);
  CHECK(row["relative_residual"] == near(9.110004e-11, 1e-3));
}

TEST_CASE("a version 1 study file with every key gives the same cells") {
  const nlohmann::json document = json_of("reproduce study.toml");
  std::string statuses;
  for (const nlohmann::json& row : document["rows"])
    statuses += row["status"].get<std::string>() + " ";
  CHECK(statuses == "agrees close differs unpublished agrees unpublished ");
  CHECK(document["rows"][1]["case"] == "the wrong axis");
  CHECK(document["rows"][5]["computed"] == near(0.0700945, 1e-5));
  CHECK(mentions(document["summary"], "1 slow cells"));
}

}  // namespace modegrid::testing
