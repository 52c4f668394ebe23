//! A finished profile: folded stacks, the top functions, and the stacks' high-water marks.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::rc::Rc;

use opposable_image::SymbolKind;
use rustc_hash::FxHashMap;

use super::stacks::Stacks;
use super::tree::{ROOT, Tree};

const TOP_FUNCTIONS: usize = 10;

/// A call stack, named for its last function.
#[derive(Default)]
pub(super) struct Branch {
    pub name: Rc<str>,
    pub own: u64,
    /// With that of all that it called.
    pub total: u64,
    /// By name, their places among the branches.
    pub callees: BTreeMap<Rc<str>, usize>,
}

pub struct Profile {
    /// The root comes first.
    pub(super) branches: Vec<Branch>,
    stacks: Vec<String>,
}

impl Profile {
    pub(super) fn new(tree: Tree, stacks: Stacks) -> Profile {
        let functions = &tree.functions;
        let mut stacks: Vec<_> = stacks.into_used().collect();
        stacks.sort_by_key(|stack| Reverse(stack.top));
        let stacks = stacks.iter().map(|stack| {
            let variable =
                functions.image.symbol_at(stack.lowest).filter(|found| found.kind == SymbolKind::Data);
            let variable =
                variable.map_or(String::new(), |variable| format!(" in {}", variable.display_name()));
            let (used, user) = (stack.top - stack.lowest, functions.name(functions.at(stack.first_user)));
            format!("  {used:>12} bytes below {:#010x}{variable}, first used by {user}", stack.top)
        });
        Profile { stacks: stacks.collect(), branches: merge_by_name(&tree) }
    }

    /// A line for each call stack: its functions from the outermost, and the instructions that ran in the last.
    pub fn write_folded(&self, out: &mut dyn Write) -> io::Result<()> {
        self.write_callees(&self.branches[0], &mut String::new(), out)
    }

    fn write_callees(&self, caller: &Branch, path: &mut String, out: &mut dyn Write) -> io::Result<()> {
        let length = path.len();
        for callee in self.callees(caller) {
            // Rust's array types have the separator in their names.
            path.push_str(&callee.name.replace(';', ":"));
            if callee.own > 0 {
                writeln!(out, "{path} {}", callee.own)?;
            }
            path.push(';');
            self.write_callees(callee, path, out)?;
            path.truncate(length);
        }
        Ok(())
    }

    /// Those in which anything ran, in order of name.
    pub(super) fn callees<'a>(&'a self, caller: &'a Branch) -> impl Iterator<Item = &'a Branch> {
        caller.callees.values().map(|&index| &self.branches[index]).filter(|callee| callee.total > 0)
    }

    /// The lines that `--stats` prints.
    pub fn statistics(&self) -> Vec<String> {
        let mut functions = BTreeMap::<&str, u64>::new();
        for branch in self.branches.iter().filter(|branch| branch.own > 0) {
            *functions.entry(&branch.name).or_default() += branch.own;
        }
        let mut functions: Vec<_> = functions.into_iter().collect();
        functions.sort_by_key(|&(_, count)| Reverse(count));
        let top = functions.iter().take(TOP_FUNCTIONS);
        let top =
            top.map(|&(name, count)| format!("  {count:>12} {:5.1}%  {name}", self.percent(count))).collect();
        let sections = [("top functions:", top), ("stack high-water marks:", self.stacks.clone())];
        let filled = sections.into_iter().filter(|(_, lines)| !lines.is_empty());
        filled.flat_map(|(title, lines)| [title.to_owned()].into_iter().chain(lines)).collect()
    }

    pub(super) fn percent(&self, count: u64) -> f64 {
        100.0 * count as f64 / self.branches[0].total.max(1) as f64
    }
}

/// Functions of one name, such as static ones of different files, become one.
fn merge_by_name(tree: &Tree) -> Vec<Branch> {
    let exceptions: FxHashMap<_, _> =
        tree.exceptions.iter().map(|(exception, node)| (*node, exception)).collect();
    let mut names = FxHashMap::<u32, Rc<str>>::default();
    let mut branches = vec![Branch { name: "all".into(), ..Branch::default() }];
    // The branch of each node, and the parent of each branch.
    let (mut places, mut parents) = (vec![0], vec![0]);
    for (id, node) in (ROOT..).zip(&tree.nodes).skip(1) {
        let name = match exceptions.get(&id) {
            Some(exception) => format!("[{exception}]").into(),
            None => names
                .entry(node.function.entry)
                .or_insert_with(|| tree.functions.name(node.function).into())
                .clone(),
        };
        let (parent, new): (usize, _) = (places[node.parent as usize], branches.len());
        let place = *branches[parent].callees.entry(name.clone()).or_insert(new);
        if place == new {
            branches.push(Branch { name, ..Branch::default() });
            parents.push(parent);
        }
        branches[place].own += node.count;
        places.push(place);
    }
    for place in (1..branches.len()).rev() {
        branches[place].total += branches[place].own;
        branches[parents[place]].total += branches[place].total;
    }
    branches
}
