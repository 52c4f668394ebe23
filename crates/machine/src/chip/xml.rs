//! The elements of an SVD file, with what they inherit through `derivedFrom`.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};

use roxmltree::{Document, Node, NodeId};
use rustc_hash::FxHashMap;

use crate::text::{parse_size, printable};

/// The parser recurses, so depth is checked before it starts.
const MAX_DEPTH: usize = 64;
const MAX_DERIVATIONS: usize = 16;
/// A bound on the elements looked at, which derivation and arrays multiply.
const MAX_STEPS: usize = 50_000_000;

pub(super) type Fallible<T> = Result<T, String>;

/// Drops the XML declaration, which must come first, but which editors put blank lines or comments before.
pub(super) fn without_declaration(text: &str) -> Cow<'_, str> {
    match text.split_once("<?xml ").and_then(|(before, rest)| Some((before, rest.split_once("?>")?))) {
        // A large file is not copied if that can be helped.
        Some(("", (inside, after))) if !inside.contains('\n') => after.into(),
        Some((before, (inside, after))) => {
            [before, &"\n".repeat(inside.matches('\n').count()), after].concat().into()
        }
        None => text.into(),
    }
}

pub(super) fn parse(text: &str) -> Fallible<Document<'_>> {
    check_depth(text)?;
    Document::parse(text).map_err(|error| {
        let (position, message) = (error.pos(), error.to_string());
        let line = match error {
            roxmltree::Error::UnclosedRootNode | roxmltree::Error::UnexpectedEndOfStream => {
                text.lines().count().max(1)
            }
            _ => position.row as usize,
        };
        format!(
            "line {line}: not well-formed XML: {}",
            printable(&message.replace(&format!(" at {position}"), ""))
        )
    })
}

fn check_depth(text: &str) -> Fallible<()> {
    let (mut depth, mut rest) = (0usize, text);
    while let Some((_, tag)) = rest.split_once('<') {
        let unparsed = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>"), ("!", ">")];
        if tag.starts_with(['!', '?'])
            && let Some((_, end)) = unparsed.iter().find(|(start, _)| tag.starts_with(start))
        {
            rest = tag.split_once(end).map_or("", |(_, after)| after);
            continue;
        }
        let inside;
        (inside, rest) = tag.split_at(end_of_tag(tag));
        if inside.starts_with('/') {
            depth = depth.saturating_sub(1);
        } else if !inside.ends_with('/') {
            depth += 1;
        }
        if depth > MAX_DEPTH {
            let line = text[..text.len() - rest.len()].lines().count();
            return Err(format!("line {line}: elements are nested more than {MAX_DEPTH} deep"));
        }
    }
    Ok(())
}

/// Finds the `>` that is not in the value of an attribute.
fn end_of_tag(tag: &str) -> usize {
    let mut quote = None;
    let is_end = |byte: u8| {
        match quote {
            None if matches!(byte, b'"' | b'\'') => quote = Some(byte),
            Some(open) if open == byte => quote = None,
            _ => {}
        }
        quote.is_none() && byte == b'>'
    };
    tag.bytes().position(is_end).unwrap_or(tag.len())
}

pub(super) fn error(node: Node, cause: &str) -> String {
    format!("line {}: {}", node.document().text_pos_at(node.range().start).row, printable(cause))
}

fn own_child<'a>(node: Node<'a, 'a>, tag: &str) -> Option<Node<'a, 'a>> {
    node.children().find(|child| child.has_tag_name(tag))
}

fn text_of<'a>(node: Node<'a, 'a>) -> &'a str {
    node.children()
        .filter(Node::is_text)
        .filter_map(|child| child.text())
        .map(str::trim)
        .find(|text| !text.is_empty())
        .unwrap_or("")
}

/// Finds what elements are derived from.
#[derive(Default)]
pub(super) struct Resolver<'a> {
    /// The elements with a name, under each element that has been searched.
    scopes: RefCell<FxHashMap<NodeId, FxHashMap<&'a str, Node<'a, 'a>>>>,
    steps: Cell<usize>,
}

impl<'a> Resolver<'a> {
    pub fn element(&self, node: Node<'a, 'a>) -> Fallible<Element<'a>> {
        let mut chain = vec![node];
        let mut last = node;
        while let Some(path) = last.attribute("derivedFrom").map(str::trim).filter(|path| !path.is_empty()) {
            if chain.len() > MAX_DERIVATIONS {
                return Err(error(
                    node,
                    &format!("`derivedFrom` goes round in a circle, or more than {MAX_DERIVATIONS} deep"),
                ));
            }
            last = self
                .find(last, path)
                .ok_or_else(|| error(last, &format!("`derivedFrom` names `{path}`, which does not exist")))?;
            chain.push(last);
        }
        let elements = chain.iter().flat_map(|link| link.children().filter(Node::is_element));
        let children: Vec<_> = elements.map(|child| (child.tag_name().name(), child)).collect();
        self.steps.set(self.steps.get() + 1 + children.len());
        if self.steps.get() > MAX_STEPS {
            return Err(error(
                node,
                &format!("the file's arrays and derivations add up to more than {MAX_STEPS} elements"),
            ));
        }
        Ok(Element { node, children })
    }

    /// Looks for a dotted `path` in each scope around `from`, nearest first.
    fn find(&self, from: Node<'a, 'a>, path: &str) -> Option<Node<'a, 'a>> {
        let within = |scope| path.split('.').try_fold(scope, |scope, name| self.member(scope, name));
        from.ancestors()
            .skip(1)
            .filter_map(within)
            .find(|found| *found != from && found.tag_name() == from.tag_name())
    }

    fn member(&self, scope: Node<'a, 'a>, name: &str) -> Option<Node<'a, 'a>> {
        let mut scopes = self.scopes.borrow_mut();
        let members = scopes.entry(scope.id()).or_insert_with(|| {
            let lists =
                ["peripherals", "registers", "fields"].into_iter().filter_map(|list| own_child(scope, list));
            let members = lists.chain([scope]).flat_map(|list| list.children().rev());
            members.filter_map(|member| Some((text_of(own_child(member, "name")?), member))).collect()
        });
        members.get(name).copied()
    }
}

/// An element, with its own children and then those that it inherits.
pub(super) struct Element<'a> {
    pub node: Node<'a, 'a>,
    /// Each with its tag, which is slow to look up.
    children: Vec<(&'a str, Node<'a, 'a>)>,
}

impl<'a> Element<'a> {
    pub fn children(&self, tag: &str) -> impl Iterator<Item = Node<'a, 'a>> {
        self.children.iter().filter(move |(name, _)| *name == tag).map(|(_, child)| *child)
    }

    /// The children of each list called `tag`.
    pub fn listed(&self, tag: &str) -> Vec<Node<'a, 'a>> {
        self.children(tag).flat_map(|list| list.children().filter(Node::is_element)).collect()
    }

    pub fn members(&self) -> Vec<Node<'a, 'a>> {
        self.children.iter().map(|(_, child)| *child).collect()
    }

    pub fn text(&self, tag: &str) -> Option<&'a str> {
        self.children(tag).next().map(text_of).filter(|text| !text.is_empty())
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
        error(self.node, &format!("this <{}> has no <{tag}>", self.node.tag_name().name()))
    }

    pub fn error_in(&self, tag: &str, cause: &str) -> String {
        error(self.children(tag).next().unwrap_or(self.node), cause)
    }
}
