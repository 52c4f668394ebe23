//! The elements of an SVD file, with what they inherit through `derivedFrom`.

use rustc_hash::FxHashMap;

use super::xml::{Document, Fallible, Node, NodeId, Value};
use opposable_image::text::parse_size;

const MAX_DERIVATIONS: usize = 16;
/// A bound on the elements looked at, which derivation and arrays multiply.
const MAX_VISITS: usize = 10_000_000;
/// An element counts as one more visit for every this many bytes of its text.
const BYTES_IN_A_VISIT: usize = 256;

/// Finds what elements are derived from.
pub(super) struct Resolver<'a> {
    document: &'a Document<'a>,
    /// The members, by name, of each node that has been searched.
    scopes: FxHashMap<NodeId, FxHashMap<&'a str, NodeId>>,
    visits: usize,
}

impl<'a> Resolver<'a> {
    pub fn new(document: &'a Document<'a>) -> Resolver<'a> {
        Resolver { document, scopes: FxHashMap::default(), visits: 0 }
    }

    pub fn element(&mut self, mut id: NodeId) -> Fallible<Element<'a>> {
        let document = self.document;
        let mut element = Element { document, chain: Vec::new() };
        loop {
            let node = &document.nodes[id];
            element.chain.push(node);
            self.visits += visits_for(node);
            if self.visits > MAX_VISITS {
                let cause =
                    format!("the file's arrays and derivations add up to more than {MAX_VISITS} elements");
                return Err(element.error(&cause));
            }
            let Some(path) = &node.derived_from else { return Ok(element) };
            if element.chain.len() > MAX_DERIVATIONS {
                let cause =
                    format!("`derivedFrom` goes round in a circle, or more than {MAX_DERIVATIONS} deep");
                return Err(element.error(&cause));
            }
            id = self.find(id, path).ok_or_else(|| {
                document.error(node.offset, &format!("`derivedFrom` names `{path}`, which does not exist"))
            })?;
        }
    }

    /// Looks for a dotted `path` in each scope around `from`, nearest first.
    fn find(&mut self, from: NodeId, path: &str) -> Option<NodeId> {
        let nodes = &self.document.nodes;
        std::iter::successors(nodes[from].parent, |&scope| nodes[scope].parent)
            .filter_map(|scope| path.split('.').try_fold(scope, |scope, name| self.member(scope, name)))
            .find(|&found| found != from && nodes[found].tag == nodes[from].tag)
    }

    /// The first member of `scope` that is called `name`.
    fn member(&mut self, scope: NodeId, name: &str) -> Option<NodeId> {
        let nodes = &self.document.nodes;
        let named = |&member: &NodeId| Some((nodes[member].value("name")?.text.trim(), member));
        let index = || nodes[scope].members.iter().rev().filter_map(named).collect();
        self.scopes.entry(scope).or_insert_with(index).get(name).copied()
    }
}

fn visits_for(node: &Node) -> usize {
    let texts = node.values.iter().map(|value| &*value.text).chain(node.derived_from.as_deref());
    1 + node.members.len() + texts.map(str::len).sum::<usize>() / BYTES_IN_A_VISIT
}

pub(super) struct Element<'a> {
    document: &'a Document<'a>,
    /// Its own node, then what that is derived from, and so on.
    chain: Vec<&'a Node<'a>>,
}

impl<'a> Element<'a> {
    pub fn tag(&self) -> &'static str {
        self.chain[0].tag
    }

    /// Its own members that have one of the `tags`, then those that it inherits.
    pub fn members(&self, tags: &[&str]) -> impl Iterator<Item = NodeId> {
        let all = self.chain.iter().flat_map(|node| &node.members).copied();
        all.filter(|&member| tags.contains(&self.document.nodes[member].tag))
    }

    /// Which of the alternative `tags` the element has, or else inherits from its nearest base.
    pub fn first_of(&self, tags: &[&'static str]) -> Option<&'static str> {
        self.chain.iter().find_map(|node| tags.iter().copied().find(|tag| node.value(tag).is_some()))
    }

    fn value(&self, tag: &str) -> Option<&'a Value<'a>> {
        self.chain.iter().find_map(|node| node.value(tag))
    }

    pub fn text(&self, tag: &str) -> Option<&'a str> {
        self.value(tag).map(|value| value.text.trim()).filter(|text| !text.is_empty())
    }

    pub fn number(&self, tag: &str) -> Fallible<Option<u64>> {
        let Some(text) = self.text(tag) else { return Ok(None) };
        let unsigned = text.strip_prefix('+').unwrap_or(text);
        let number = match unsigned.strip_prefix('#') {
            Some(binary) => parse_size(&format!("0b{}", binary.replace(['x', 'X'], "0"))),
            // One vendor's generator writes zero this way.
            None if unsigned == "0x" => Ok(0),
            None => parse_size(unsigned),
        };
        number
            .map(Some)
            .map_err(|_| self.error_in(tag, &format!("<{tag}> is `{text}`, which is not a number")))
    }

    pub fn required_text(&self, tag: &str) -> Fallible<&'a str> {
        self.text(tag).ok_or_else(|| self.missing(tag))
    }

    pub fn required_number(&self, tag: &str) -> Fallible<u64> {
        self.number(tag)?.ok_or_else(|| self.missing(tag))
    }

    fn missing(&self, tag: &str) -> String {
        self.error(&format!("this <{}> has no <{tag}>", self.tag()))
    }

    pub fn error(&self, cause: &str) -> String {
        self.document.error(self.chain[0].offset, cause)
    }

    /// As [`Element::error`], at the line of one of its values.
    pub fn error_in(&self, tag: &str, cause: &str) -> String {
        self.value(tag).map_or_else(|| self.error(cause), |value| self.document.error(value.offset, cause))
    }
}
