//! Finds what `derivedFrom` names.

use rustc_hash::FxHashMap;

use super::arrays::{PLACEHOLDER, has_element};
use super::element::Element;
use super::problem::{Fallible, Problem};
use super::xml::{Document, Node, NodeId};

const MAX_DERIVATIONS: usize = 16;
/// A bound on the elements looked at, which derivation and arrays multiply.
const MAX_VISITS: usize = 10_000_000;
/// An element counts as one more visit for every this many bytes of its text.
const BYTES_IN_A_VISIT: usize = 256;

/// The members of a node.
#[derive(Default)]
struct Scope<'a> {
    by_name: FxHashMap<&'a str, Vec<NodeId>>,
    arrays: Vec<NodeId>,
}

pub(super) struct Resolver<'a> {
    document: &'a Document<'a>,
    /// Those that have been searched.
    scopes: FxHashMap<NodeId, Scope<'a>>,
    /// What each node is derived from. It is `None` during the search too, since a path may lead through the node.
    bases: FxHashMap<NodeId, Option<NodeId>>,
    /// How many searches are under way, each for a path that the one before leads through.
    searches: usize,
    visits_left: usize,
}

impl<'a> Resolver<'a> {
    pub fn new(document: &'a Document<'a>) -> Resolver<'a> {
        let (scopes, bases) = Default::default();
        Resolver { document, scopes, bases, searches: 0, visits_left: MAX_VISITS + 1 }
    }

    pub fn node(&self, id: NodeId) -> &'a Node<'a> {
        &self.document.nodes[id]
    }

    pub fn element(&mut self, mut id: NodeId) -> Fallible<Element<'a>> {
        let first = self.node(id);
        let mut chain: Vec<&Node> = Vec::new();
        loop {
            let node = self.node(id);
            let base = self.base(id);
            if !self.visit(node) {
                let cause =
                    format!("the file's arrays and derivations add up to more than {MAX_VISITS} elements");
                return Err(Problem::fatal(first.offset, cause));
            }
            if chain.iter().any(|earlier| earlier.offset == node.offset) {
                return Err(Problem::flaw(first.offset, "`derivedFrom` goes round in a circle"));
            }
            chain.push(node);
            let Some(path) = &node.derived_from else { return Ok(Element::new(self.document, chain)) };
            if chain.len() > MAX_DERIVATIONS {
                let cause = format!("`derivedFrom` goes more than {MAX_DERIVATIONS} deep");
                return Err(Problem::fatal(first.offset, cause));
            }
            let wrong =
                |cause| Problem::flaw(node.offset, format!("`derivedFrom` names `{path}`, which {cause}"));
            let base = base.ok_or_else(|| wrong("does not exist"))?;
            if self.ancestors(id).any(|around| around == base) {
                return Err(wrong("is around it"));
            }
            id = base;
        }
    }

    /// Counts a look at `node`, and returns whether that is within the limit.
    fn visit(&mut self, node: &Node) -> bool {
        let texts = node.values.iter().map(|value| &*value.text).chain(node.derived_from.as_deref());
        let visits = 1 + node.members.len() + texts.map(str::len).sum::<usize>() / BYTES_IN_A_VISIT;
        self.visits_left = self.visits_left.saturating_sub(visits);
        self.visits_left != 0
    }

    fn ancestors(&self, id: NodeId) -> impl Iterator<Item = NodeId> + use<'a> {
        let nodes = &self.document.nodes;
        std::iter::successors(nodes[id].parent, |&scope| nodes[scope].parent)
    }

    /// Looks for the dotted path of `derivedFrom` in each scope around the node, nearest first.
    fn base(&mut self, id: NodeId) -> Option<NodeId> {
        let node = self.node(id);
        let path = node.derived_from.as_deref()?;
        if let Some(&known) = self.bases.get(&id) {
            return known;
        }
        if self.searches > MAX_DERIVATIONS {
            return None;
        }
        self.bases.insert(id, None);
        self.searches += 1;
        let (holders, name) = path.rsplit_once('.').unwrap_or(("", path));
        let found = self.ancestors(id).find_map(|scope| {
            let mut holders = holders.split_terminator('.');
            let holder = holders.try_fold(scope, |scope, name| self.member(scope, name, |_| true))?;
            self.member(holder, name, |other| other.offset != node.offset && other.tag == node.tag)
        });
        self.searches -= 1;
        self.bases.insert(id, found);
        found
    }

    /// The first member that `fits` and is called `name`, of those that `holder` has or inherits.
    fn member(&mut self, mut holder: NodeId, name: &str, fits: impl Fn(&Node) -> bool) -> Option<NodeId> {
        for _ in 0..=MAX_DERIVATIONS {
            if let Some(found) = self.own_member(holder, name, &fits) {
                return Some(found);
            }
            holder = self.base(holder)?;
        }
        None
    }

    fn own_member(&mut self, holder: NodeId, name: &str, fits: impl Fn(&Node) -> bool) -> Option<NodeId> {
        let nodes = &self.document.nodes;
        let scope = self.scopes.entry(holder).or_insert_with(|| Scope::of(nodes, holder));
        let named = scope.by_name.get(name).into_iter().flatten().map(|&member| (member, true));
        let arrays = scope.arrays.iter().map(|&member| (member, false));
        let left = &mut self.visits_left;
        *left = left.checked_sub(1 + name.len() / BYTES_IN_A_VISIT)?;
        for (member, has_name) in named.chain(arrays) {
            let node = &nodes[member];
            let size: usize = node.values.iter().map(|value| value.text.len()).sum();
            *left = left.saturating_sub(1 + size / BYTES_IN_A_VISIT);
            if *left == 0 {
                break;
            }
            if fits(node) && (has_name || has_element(node, name, left)) {
                return Some(member);
            }
        }
        None
    }
}

impl<'a> Scope<'a> {
    fn of(nodes: &'a [Node<'a>], holder: NodeId) -> Scope<'a> {
        let mut scope = Scope::default();
        // An interrupt often has the name of its peripheral, and nothing is derived from one.
        for &member in nodes[holder].members.iter().filter(|&&member| nodes[member].tag != "interrupt") {
            let Some(name) = nodes[member].text("name") else { continue };
            scope.by_name.entry(name).or_default().push(member);
            if name.contains(PLACEHOLDER) {
                scope.arrays.push(member);
            }
        }
        scope
    }
}
