//! The elements of an SVD file, with what they inherit through `derivedFrom`.

use rustc_hash::FxHashSet;

use super::problem::{Fallible, Problem};
use super::xml::{Document, Node, NodeId, Value};
use opposable_image::text::parse_size;

pub(super) struct Element<'a> {
    document: &'a Document<'a>,
    /// Its own node, then what that is derived from, and so on.
    chain: Vec<&'a Node<'a>>,
}

/// Reads a number in any of the ways that SVD files write one.
pub(super) fn parse_number(text: &str) -> Option<u64> {
    let unsigned = text.strip_prefix('+').unwrap_or(text);
    match unsigned.strip_prefix('#') {
        Some(binary) => parse_size(&format!("0b{}", binary.replace(['x', 'X'], "0"))).ok(),
        // One vendor's generator writes zero this way.
        None if unsigned == "0x" => Some(0),
        None => parse_size(unsigned).ok(),
    }
}

impl<'a> Element<'a> {
    pub fn new(document: &'a Document<'a>, chain: Vec<&'a Node<'a>>) -> Element<'a> {
        Element { document, chain }
    }

    pub fn tag(&self) -> &'static str {
        self.chain[0].tag
    }

    /// Its own members that have one of the `tags`, then those that it inherits. A register or a field replaces an
    /// inherited one of its name.
    pub fn members(&self, tags: &[&str]) -> Vec<NodeId> {
        let nodes = &self.document.nodes;
        let key = |&member: &NodeId| {
            let node = &nodes[member];
            Some((node.tag, node.text("name").filter(|_| matches!(node.tag, "register" | "field"))?))
        };
        let mut all = Vec::new();
        for node in &self.chain {
            let replaced: FxHashSet<_> = all.iter().filter_map(key).collect();
            let is_kept = |member: &&NodeId| {
                replaced.is_empty() || key(member).is_none_or(|key| !replaced.contains(&key))
            };
            all.extend(
                node.members.iter().filter(|&&member| tags.contains(&nodes[member].tag)).filter(is_kept),
            );
        }
        all
    }

    /// Whether it has the value itself, and not only by derivation.
    pub fn has_own(&self, tag: &str) -> bool {
        self.chain[0].text(tag).is_some()
    }

    /// Which of the alternative `tags` the element has, or else inherits from its nearest base.
    pub fn first_of(&self, tags: &[&'static str]) -> Option<&'static str> {
        self.chain.iter().find_map(|node| tags.iter().copied().find(|tag| node.value(tag).is_some()))
    }

    fn value(&self, tag: &str) -> Option<&'a Value<'a>> {
        self.chain.iter().find_map(|node| node.value(tag))
    }

    pub fn text(&self, tag: &str) -> Option<&'a str> {
        self.chain.iter().find_map(|node| node.text(tag))
    }

    pub fn number(&self, tag: &str) -> Fallible<Option<u64>> {
        let Some(text) = self.text(tag) else { return Ok(None) };
        let wrong = || self.flaw_in(tag, format!("<{tag}> is `{text}`, which is not a number"));
        parse_number(text).map(Some).ok_or_else(wrong)
    }

    /// What the value means, given the `words` that it can be in any letter case.
    pub fn choice<T: Copy>(&self, tag: &str, words: &[(&str, T)]) -> Fallible<Option<T>> {
        let Some(text) = self.text(tag) else { return Ok(None) };
        match words.iter().find(|(word, _)| word.eq_ignore_ascii_case(text)) {
            Some(&(_, meaning)) => Ok(Some(meaning)),
            None => Err(self.flaw_in(tag, format!("<{tag}> cannot be `{text}`"))),
        }
    }

    pub fn required_text(&self, tag: &str) -> Fallible<&'a str> {
        self.text(tag).ok_or_else(|| self.missing(tag))
    }

    pub fn required_number(&self, tag: &str) -> Fallible<u64> {
        self.number(tag)?.ok_or_else(|| self.missing(tag))
    }

    fn missing(&self, tag: &str) -> Problem {
        Problem::flaw(self.offset(), format!("this <{}> has no <{tag}>", self.tag()))
    }

    /// Where it starts in the text.
    pub fn offset(&self) -> usize {
        self.chain[0].offset
    }

    /// Where one of its values starts, or else where it does itself.
    pub fn offset_of(&self, tag: &str) -> usize {
        self.value(tag).map_or(self.offset(), |value| value.offset)
    }

    pub fn flaw_in(&self, tag: &str, cause: impl Into<String>) -> Problem {
        Problem::flaw(self.offset_of(tag), cause)
    }
}
