//! The tree of call stacks, with the instructions that ran in each.

use std::sync::Arc;

use opposable_cpu::system::Exception;
use opposable_image::Image;
use rustc_hash::FxHashMap;

use super::functions::{Function, Functions};

/// The deepest call stack. Beyond it, a callee replaces its caller.
const MAX_DEPTH: u16 = 256;
/// Once the tree has this many nodes, a new call stack is shown as its innermost function alone.
const MAX_NODES: usize = 1 << 19;
const CACHE_BITS: u32 = 13;

/// A node always has a greater number than its parent.
pub type NodeId = u32;
pub const ROOT: NodeId = 0;

#[derive(Clone, Copy, Default)]
pub struct Node {
    pub count: u64,
    /// An empty function in the root and in the node of an exception.
    pub function: Function,
    pub parent: NodeId,
    depth: u16,
}

/// Where a branch to `target` last led from the node `from`.
#[derive(Clone, Copy)]
struct CacheEntry {
    from: NodeId,
    target: u32,
    to: NodeId,
}

/// A direct-mapped cache of recent branches. It is consulted at every call, so a look-up reads only one slot.
struct Cache(Box<[CacheEntry; 1 << CACHE_BITS]>);

impl Cache {
    fn new() -> Cache {
        // An array would be built on the stack first, which may be too small for it.
        let entries = vec![CacheEntry { from: NodeId::MAX, target: 0, to: ROOT }; 1 << CACHE_BITS];
        Cache(entries.try_into().unwrap_or_else(|_| unreachable!("the lengths are the same")))
    }

    #[inline(always)]
    fn slot(&mut self, from: NodeId, target: u32) -> &mut CacheEntry {
        const GOLDEN_RATIO: u32 = 0x9e37_79b1;
        // Only the target is multiplied, since the host's processor has it long before it has the node.
        let hash = (target.wrapping_mul(GOLDEN_RATIO) >> (u32::BITS - CACHE_BITS)) ^ from;
        &mut self.0[hash as usize % (1 << CACHE_BITS)]
    }

    #[inline(always)]
    fn get(&mut self, from: NodeId, target: u32) -> Option<NodeId> {
        let recent = self.slot(from, target);
        (recent.from == from && recent.target == target).then_some(recent.to)
    }

    fn put(&mut self, from: NodeId, target: u32, to: NodeId) -> NodeId {
        *self.slot(from, target) = CacheEntry { from, target, to };
        to
    }
}

pub struct Tree {
    pub functions: Functions,
    pub nodes: Vec<Node>,
    pub exceptions: FxHashMap<Exception, NodeId>,
    /// Each node, by its parent and its function's entry point.
    children: FxHashMap<(NodeId, u32), NodeId>,
    /// Each node, by its parent and the target of a branch into it. This saves searching the functions.
    children_by_target: FxHashMap<(NodeId, u32), NodeId>,
    calls: Cache,
    jumps: Cache,
}

impl Tree {
    pub fn new(image: Arc<Image>) -> Tree {
        Tree {
            functions: Functions::new(image),
            nodes: vec![Node::default()],
            exceptions: FxHashMap::default(),
            children: FxHashMap::default(),
            children_by_target: FxHashMap::default(),
            calls: Cache::new(),
            jumps: Cache::new(),
        }
    }

    #[inline(always)]
    pub fn charge(&mut self, node: NodeId, instructions: u64) {
        self.nodes[node as usize].count += instructions;
    }

    #[inline(always)]
    pub fn function(&self, node: NodeId) -> &Function {
        &self.nodes[node as usize].function
    }

    #[inline(always)]
    pub fn holds(&self, node: NodeId, address: u32) -> bool {
        self.function(node).holds(address)
    }

    /// Whether a branch to `target` goes on with the function of `node`, and does not start it anew.
    pub fn resumes(&self, node: NodeId, target: u32) -> bool {
        self.holds(node, target) && !self.function(node).starts_at(target)
    }

    /// The node that runs after `caller` has called `target`.
    #[inline(always)]
    pub fn call(&mut self, caller: NodeId, target: u32) -> NodeId {
        self.calls.get(caller, target).unwrap_or_else(|| self.find_callee(caller, target))
    }

    #[inline(never)]
    fn find_callee(&mut self, caller: NodeId, target: u32) -> NodeId {
        let callee = match self.nodes[caller as usize] {
            node if node.function.has_symbol && self.resumes(caller, target) => caller,
            node if node.depth >= MAX_DEPTH => self.enter(node.parent, target),
            _ => self.enter(caller, target),
        };
        self.calls.put(caller, target, callee)
    }

    /// The node that runs after the function of `node` has jumped to another one.
    #[inline(always)]
    pub fn replace(&mut self, node: NodeId, target: u32) -> NodeId {
        self.jumps.get(node, target).unwrap_or_else(|| {
            let sibling = self.enter(self.nodes[node as usize].parent, target);
            self.jumps.put(node, target, sibling)
        })
    }

    pub fn exception(&mut self, exception: Exception) -> NodeId {
        *self.exceptions.entry(exception).or_insert_with(|| {
            self.nodes.push(Node { depth: 1, ..Node::default() });
            (self.nodes.len() - 1) as NodeId
        })
    }

    /// The child of `parent` for the function that holds `target`.
    pub fn enter(&mut self, parent: NodeId, target: u32) -> NodeId {
        if let Some(&child) = self.children_by_target.get(&(parent, target)) {
            return child;
        }
        let function = self.functions.at(target);
        let is_full = self.nodes.len() >= MAX_NODES && !self.children.contains_key(&(parent, function.entry));
        let child = match is_full {
            true => self.child(ROOT, Function { entry: function.start | target & 1, ..function }),
            false => self.child(parent, function),
        };
        if self.children_by_target.len() >= MAX_NODES {
            self.children_by_target.clear();
        }
        self.children_by_target.insert((parent, target), child);
        child
    }

    fn child(&mut self, parent: NodeId, function: Function) -> NodeId {
        *self.children.entry((parent, function.entry)).or_insert_with(|| {
            let depth = self.nodes[parent as usize].depth + 1;
            self.nodes.push(Node { count: 0, function, parent, depth });
            (self.nodes.len() - 1) as NodeId
        })
    }
}
