// The one file that names yaml-cpp. It takes the parser's events and builds the tree itself,
// because the library's own tree accepts duplicate keys and expands aliases without bound.
#include "yaml/document.hpp"

#include <fmt/format.h>
#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

#include <algorithm>
#include <map>
#include <sstream>

#include "formats/error.hpp"
#include "formats/file.hpp"
#include "formats/words.hpp"

namespace spinlens::config {
namespace {

// YAML forbids tabs in indentation. Where they alone indent, their meaning is plain all the same.
void replace_indenting_tabs(std::string& text, const YamlOrigin& source) {
  int tabbed_line = 0;
  int spaced_line = 0;
  int line = 1;
  for (std::size_t start = 0; start < text.size(); ++line) {
    const std::size_t content = std::min(text.find_first_not_of(" \t", start), text.size());
    const bool matters = content < text.size() && text[content] != '\n' && text[content] != '#';
    for (std::size_t i = start; i < content; ++i) {
      int& first = text[i] == '\t' ? tabbed_line : spaced_line;
      if (matters && first == 0) first = line;
      text[i] = ' ';
    }
    start = std::min(text.find('\n', content), text.size()) + 1;
  }
  const bool is_json = trim(text, " \n").starts_with('{');
  if (tabbed_line > 0 && spaced_line > 0 && !is_json) {
    throw Error(source.at(tabbed_line, 1),
                fmt::format("a tab indents this line, but spaces indent line {}. Use spaces only",
                            spaced_line));
  }
}

// Whether the scalar at the start of `text` opens a quote that nothing closes.
bool has_open_quote(std::string_view text) {
  while (text.starts_with('&') || text.starts_with('!')) {
    text = trim(text.substr(std::min(text.find_first_of(" \t\n"), text.size())), " \t\n");
  }
  if (!text.starts_with('"') && !text.starts_with('\'')) return false;
  const char quote = text[0];
  for (std::size_t i = 1; i < text.size(); ++i) {
    if (quote == '"' ? text[i] == '\\' : text.substr(i).starts_with("''")) {
      ++i;
    } else if (text[i] == quote) {
      return false;
    }
  }
  return true;
}

class TreeBuilder : public YAML::EventHandler {
 public:
  TreeBuilder(std::string_view text, const YamlOrigin& source) : text_(text), source_(source) {}

  [[nodiscard]] const YamlNodePtr& root() const { return root_; }

  void OnDocumentStart(const YAML::Mark& mark) override {
    // At a stray comma the parser hands out empty documents for ever, without moving on.
    if (mark.pos == document_start_) fail(mark, "this is not valid YAML");
    document_start_ = mark.pos;
    anchors_.clear();
  }
  void OnDocumentEnd() override {}

  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    // A key such as the variant name `null` stays as it was typed.
    for (const char* word : {"null", "Null", "NULL", "~"}) {
      if (expects_key() && from(mark).starts_with(word)) return OnScalar(mark, "?", anchor, word);
    }
    open(YamlNode::Kind::null, mark, anchor);
    close();
  }

  void OnScalar(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                const std::string& value) override {
    if (has_open_quote(from(mark))) fail(mark, "this quote is never closed");
    if (tag != "?" && tag != "!" && !tag.starts_with("tag:yaml.org,2002:")) {
      fail(mark, fmt::format("the tag {} means nothing here", cite(tag)));
    }
    open(YamlNode::Kind::scalar, mark, anchor).text = value;
    close();
  }

  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    const auto found = anchors_.find(anchor);
    if (found == anchors_.end()) fail(mark, "this alias refers to a value that contains it");
    count(mark, found->second.nodes, found->second.levels);
    attach(found->second);
  }

  void OnSequenceStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value /*style*/) override {
    open(YamlNode::Kind::list, mark, anchor);
  }
  void OnSequenceEnd() override { close(); }

  void OnMapStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value /*style*/) override {
    open(YamlNode::Kind::mapping, mark, anchor);
  }
  void OnMapEnd() override { close(); }

 private:
  // A value, with its size once aliases are expanded.
  struct Subtree {
    std::shared_ptr<YamlNode> node;
    std::size_t nodes = 1;
    int levels = 0;
    YAML::anchor_t anchor = YAML::NullAnchor;
  };

  [[noreturn]] void fail(const YAML::Mark& mark, std::string_view cause) const {
    throw Error(source_.at(mark.line + 1, mark.column + 1), cause);
  }

  [[nodiscard]] std::string_view from(const YAML::Mark& mark) const {
    return text_.substr(std::min<std::size_t>(mark.pos, text_.size()));
  }

  [[nodiscard]] bool expects_key() const {
    if (stack_.empty()) return false;
    const YamlNode& parent = *stack_.back().node;
    return parent.kind == YamlNode::Kind::mapping && parent.items.size() % 2 == 0;
  }

  void count(const YAML::Mark& mark, std::size_t nodes, int levels) {
    nodes_ += nodes;
    if (nodes_ > kMaxNodes) {
      fail(mark, "the config passes the limit of 100,000 nodes once its aliases are expanded");
    }
    if (static_cast<int>(stack_.size()) + levels > kMaxLevels) {
      fail(mark,
           fmt::format("the config is nested deeper than the limit of {} levels", kMaxLevels));
    }
  }

  YamlNode& open(YamlNode::Kind kind, const YAML::Mark& mark, YAML::anchor_t anchor) {
    const int levels = kind == YamlNode::Kind::list || kind == YamlNode::Kind::mapping ? 1 : 0;
    count(mark, 1, levels);
    const YamlNode node{.kind = kind, .line = mark.line + 1, .column = mark.column + 1};
    stack_.push_back({std::make_shared<YamlNode>(node), 1, levels, anchor});
    return *stack_.back().node;
  }

  void close() {
    const Subtree finished = std::move(stack_.back());
    stack_.pop_back();
    if (finished.node->kind == YamlNode::Kind::mapping) pair_items(*finished.node);
    if (finished.anchor != YAML::NullAnchor) anchors_[finished.anchor] = finished;
    attach(finished);
  }

  void attach(const Subtree& child) {
    if (!stack_.empty()) {
      Subtree& parent = stack_.back();
      parent.node->items.push_back(child.node);
      parent.nodes += child.nodes;
      parent.levels = std::max(parent.levels, child.levels + 1);
    } else if (!root_ || root_->is_null()) {
      root_ = child.node;
    } else if (child.node->kind != YamlNode::Kind::null) {
      throw Error(source_.at(*child.node), "a second YAML document starts here; a config is one");
    }
  }

  // A mapping's keys and values arrive in turn, as its items.
  void pair_items(YamlNode& mapping) const {
    std::map<std::string_view, int> lines;
    std::vector<YamlNodePtr> merged;
    for (std::size_t i = 0; i + 1 < mapping.items.size(); i += 2) {
      const YamlNodePtr& key = mapping.items[i];
      const YamlNodePtr& value = mapping.items[i + 1];
      if (key->kind != YamlNode::Kind::scalar) {
        throw Error(source_.at(*key), "a key must be a name, not " + describe(*key));
      }
      if (const auto [first, is_new] = lines.emplace(key->text, key->line); !is_new) {
        throw Error(source_.at(*key), fmt::format("duplicate key {}, first given on line {}",
                                                  cite(key->text), first->second));
      }
      if (key->text != "<<") {
        mapping.entries.push_back({key, value});
      } else {
        merged = value->kind == YamlNode::Kind::list ? value->items : std::vector{value};
      }
    }
    for (const YamlNodePtr& other : merged) {
      if (other->kind != YamlNode::Kind::mapping) {
        throw Error(source_.at(*other), "<< merges mappings, not " + describe(*other));
      }
      for (const YamlNode::Entry& entry : other->entries) {
        if (lines.emplace(entry.key->text, 0).second) mapping.entries.push_back(entry);
      }
    }
    mapping.items.clear();
  }

  std::string_view text_;
  const YamlOrigin& source_;
  std::vector<Subtree> stack_;
  std::map<YAML::anchor_t, Subtree> anchors_;
  std::size_t nodes_ = 0;
  int document_start_ = -1;
  YamlNodePtr root_;
};

}  // namespace

std::string YamlOrigin::at(int line, int column) const {
  return cite_lines ? fmt::format("{}:{}:{}", name, line, column) : name;
}

YamlNodePtr parse_yaml(std::string_view bytes, const YamlOrigin& source) {
  if (bytes.size() > kMaxConfigBytes) {
    throw Error(source.name, "the config is larger than the limit of 1 MiB");
  }
  std::string text = normalize_yaml(decode_text(bytes, source.name));
  replace_indenting_tabs(text, source);
  // With a mark of its own, the parser does not guess the encoding.
  std::istringstream stream("\xef\xbb\xbf" + text);
  TreeBuilder builder(text, source);
  try {
    YAML::Parser parser(stream);
    while (parser.HandleNextDocument(builder)) {
    }
  } catch (const YAML::Exception& error) {
    throw Error(source.at(std::max(error.mark.line, 0) + 1, std::max(error.mark.column, 0) + 1),
                fmt::format("this is not valid YAML ({}). Check the indentation, and put quotes "
                            "around a value that holds ': ' or starts with a bracket or a brace",
                            error.msg));
  }
  return builder.root() ? builder.root() : std::make_shared<YamlNode>();
}

}  // namespace spinlens::config
