//! Expands the rules of `kernels.grammar`, whose head explains the notation.

use std::collections::BTreeMap;

use fastrand::Rng;

/// Below this many rules, each takes its first alternative, so that expansion ends.
const DEEPEST: u32 = 8;

/// Each rule's alternatives, repeated as often as their weights say.
#[derive(Clone)]
pub(crate) struct Grammar(BTreeMap<&'static str, Vec<String>>);

impl Grammar {
    pub fn new() -> Self {
        Self(BTreeMap::new()).with(include_str!("kernels.grammar"))
    }

    /// Adds the rules of `modern.grammar`.
    pub fn modern() -> Self {
        Self::new().with(include_str!("modern.grammar"))
    }

    fn with(self, text: &'static str) -> Self {
        let (mut rules, mut name, mut weight) = (self.0, "", 0);
        for line in text.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
            if let Some(more) = line.strip_prefix("    ") {
                rules
                    .entry(name)
                    .or_default()
                    .iter_mut()
                    .rev()
                    .take(weight)
                    .for_each(|text| *text += &format!(" {more}"));
            } else if let Some(text) = line.strip_prefix("  ") {
                let weighted = text.split_once("* ").and_then(|(weight, text)| Some((weight.parse().ok()?, text)));
                let (count, text) = weighted.unwrap_or((1, text));
                weight = count;
                rules.entry(name).or_default().extend(std::iter::repeat_n(text.to_owned(), weight));
            } else {
                name = line.trim_end_matches(':');
            }
        }
        Self(rules)
    }

    /// Makes the rule `name` mean the rule `other`.
    pub fn replacing(mut self, name: &'static str, other: &str) -> Self {
        self.0.insert(name, vec![format!("${other}")]);
        self
    }

    pub fn expand(&self, rule: &str, rng: &mut Rng) -> String {
        self.expand_at(rule, 0, rng)
    }

    fn expand_at(&self, rule: &str, depth: u32, rng: &mut Rng) -> String {
        let alternatives = self.0.get(rule).unwrap_or_else(|| panic!("the grammar has no rule `{rule}`"));
        let alternative = &alternatives[if depth > DEEPEST { 0 } else { rng.usize(..alternatives.len()) }];
        let mut text = String::new();
        for (position, part) in alternative.split('`').enumerate() {
            let choices: Vec<_> = if position % 2 == 0 { vec![part] } else { part.split('~').collect() };
            text += choices[rng.usize(..choices.len())];
        }
        let mut parts = text.split('$');
        let mut expanded = parts.next().unwrap_or_default().to_owned();
        let mut remembered = BTreeMap::new();
        for part in parts {
            let end =
                part.find(|next: char| !next.is_ascii_alphanumeric() && !"_#".contains(next)).unwrap_or(part.len());
            expanded += &match part[..end].split_once('#') {
                Some((name, _)) => {
                    remembered.entry(&part[..end]).or_insert_with(|| self.expand_at(name, depth + 1, rng)).clone()
                }
                None => self.expand_at(&part[..end], depth + 1, rng),
            };
            expanded += &part[end..];
        }
        expanded
    }
}
