//! The XML of an SVD file. Only what describes registers is kept, which is a small part of a vendor's file.

use std::borrow::Cow;

use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Error, Reader};

use super::problem::{Fallible, Problem};

const MAX_DEPTH: usize = 64;
/// The most peripherals, address blocks, clusters, registers and fields in all, before or after arrays are
/// expanded.
pub(super) const MAX_ITEMS: u64 = 2_000_000;

const ROOT: &str = "device";
const ITEMS: [&str; 7] = ["field", "register", "cluster", "peripheral", "addressBlock", "interrupt", "cpu"];
/// Elements that only group items. Those count as members of the element around the group.
const LISTS: [&str; 3] = ["fields", "registers", "peripherals"];
const VALUES: [&str; 24] = [
    "name",
    "description",
    "size",
    "access",
    "resetValue",
    "modifiedWriteValues",
    "baseAddress",
    "addressOffset",
    "offset",
    "dim",
    "dimIncrement",
    "dimIndex",
    "bitOffset",
    "bitWidth",
    "bitRange",
    "lsb",
    "msb",
    "readAction",
    "usage",
    "value",
    "nvicPrioBits",
    "mpuPresent",
    "fpuPresent",
    "deviceNumInterrupts",
];

/// An index into [`Document::nodes`].
pub(super) type NodeId = usize;

pub(super) struct Document<'a> {
    /// The device comes first.
    pub nodes: Vec<Node<'a>>,
}

/// The device, or one of the [`ITEMS`].
pub(super) struct Node<'a> {
    pub tag: &'static str,
    /// Where it starts in the text.
    pub offset: usize,
    pub parent: Option<NodeId>,
    pub derived_from: Option<Box<str>>,
    pub values: Vec<Value<'a>>,
    pub members: Vec<NodeId>,
}

/// One of the [`VALUES`].
pub(super) struct Value<'a> {
    pub tag: &'static str,
    pub offset: usize,
    pub text: Cow<'a, str>,
}

/// An element whose end has yet to come.
#[derive(Clone, Copy)]
enum Open {
    Node(NodeId),
    ListOf(NodeId),
    /// The last value of this node.
    ValueOf(NodeId),
    Skipped,
}

impl<'a> Node<'a> {
    pub fn value(&self, tag: &str) -> Option<&Value<'a>> {
        self.values.iter().find(|value| value.tag == tag)
    }

    /// The text of a value that it has itself, unless that is empty.
    pub fn text(&self, tag: &str) -> Option<&str> {
        self.value(tag).map(|value| value.text.trim()).filter(|text| !text.is_empty())
    }
}

impl<'a> Document<'a> {
    pub const ROOT: NodeId = 0;

    pub fn parse(text: &'a str) -> Fallible<Document<'a>> {
        let mut reader = Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        // Descriptions are often written by hand, and have a bare `&`.
        reader.config_mut().allow_dangling_amp = true;
        let (mut document, mut open) = (Document { nodes: Vec::new() }, Vec::new());
        loop {
            let offset = reader.buffer_position() as usize;
            let event = reader.read_event().map_err(|error| malformed(offset, error))?;
            match (event, open.last().copied()) {
                (Event::Start(_), _) if open.len() == MAX_DEPTH => {
                    return Err(Problem::fatal(
                        offset,
                        format!("elements are nested more than {MAX_DEPTH} deep"),
                    ));
                }
                (Event::Start(start), around) => open.push(document.begin(&start, offset, around)?),
                (Event::End(_), _) => drop(open.pop()),
                (Event::Text(text), Some(Open::ValueOf(node))) => document.append(node, text.into_inner()),
                (Event::CData(text), Some(Open::ValueOf(node))) => document.append(node, text.into_inner()),
                (Event::GeneralRef(name), Some(Open::ValueOf(node))) => {
                    let reference = format!("&{};", &*name);
                    // Descriptions have HTML's entities too, which are kept as they are.
                    let text = unescape(&reference).unwrap_or(Cow::Borrowed(&reference));
                    document.append(node, text.into_owned().into());
                }
                (Event::Eof, Some(_)) => {
                    let cause = format!("the file stops before </{ROOT}>, so it is probably truncated");
                    return Err(Problem::fatal(text.trim_end().len(), cause));
                }
                (Event::Eof, None) if document.nodes.is_empty() => {
                    return Err(Problem::fatal(0, format!("there is no <{ROOT}>, so it is not an SVD file")));
                }
                (Event::Eof, None) => return Ok(document),
                _ => {}
            }
        }
    }

    /// Handles a start tag. `around` is the element that directly contains it.
    fn begin(&mut self, start: &BytesStart, offset: usize, around: Option<Open>) -> Fallible<Open> {
        let name = start.local_name().into_inner();
        let among = |tags: &[&'static str]| tags.iter().copied().find(|&tag| tag == name);
        match around {
            None if !self.nodes.is_empty() => {
                Err(Problem::fatal(offset, format!("<{name}> comes after </{ROOT}>")))
            }
            None if name == ROOT => self.add_node(ROOT, start, offset, None),
            None => Err(Problem::fatal(offset, format!("an SVD file starts with <{ROOT}>, not <{name}>"))),
            Some(Open::ValueOf(_) | Open::Skipped) => Ok(Open::Skipped),
            Some(Open::Node(parent) | Open::ListOf(parent)) => {
                match (among(&ITEMS), among(&VALUES), around) {
                    (Some(tag), ..) => self.add_node(tag, start, offset, Some(parent)),
                    (_, Some(tag), Some(Open::Node(_))) if self.nodes[parent].value(tag).is_none() => {
                        self.nodes[parent].values.push(Value { tag, offset, text: Cow::default() });
                        Ok(Open::ValueOf(parent))
                    }
                    _ if LISTS.contains(&name) => Ok(Open::ListOf(parent)),
                    _ => Ok(Open::Skipped),
                }
            }
        }
    }

    fn add_node(
        &mut self,
        tag: &'static str,
        start: &BytesStart,
        offset: usize,
        parent: Option<NodeId>,
    ) -> Fallible<Open> {
        let id = self.nodes.len();
        if id as u64 > MAX_ITEMS {
            return Err(Problem::fatal(offset, too_many_items()));
        }
        let base = start.try_get_attribute("derivedFrom").map_err(|error| malformed(offset, error.into()))?;
        let derived_from =
            base.as_ref().map(|base| base.value.trim()).filter(|path| !path.is_empty()).map(Box::from);
        self.nodes.push(Node { tag, offset, parent, derived_from, values: Vec::new(), members: Vec::new() });
        if let Some(parent) = parent {
            self.nodes[parent].members.push(id);
        }
        Ok(Open::Node(id))
    }

    fn append(&mut self, node: NodeId, text: Cow<'a, str>) {
        if let Some(value) = self.nodes[node].values.last_mut() {
            value.text += text;
        }
    }
}

fn malformed(offset: usize, error: Error) -> Problem {
    let cause = match error {
        Error::Syntax(cause) => cause.to_string(),
        Error::IllFormed(cause) => cause.to_string(),
        other => other.to_string(),
    };
    Problem::fatal(offset, format!("not well-formed XML: {cause}"))
}

pub(super) fn too_many_items() -> String {
    format!("the file has more than {MAX_ITEMS} registers and fields")
}
