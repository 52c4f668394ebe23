//! A finished profile: folded stacks, the top functions, and the stacks' high-water marks.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use opposable_image::SymbolKind;
use opposable_image::text::printable;
use rustc_hash::FxHashMap;

use super::stacks::Stacks;
use super::tree::{ROOT, Tree};

const TOP_FUNCTIONS: usize = 10;

/// A call stack, named for its innermost function.
#[derive(Default)]
pub(super) struct CallStack {
    pub name: Arc<str>,
    /// The instructions that ran in the function itself.
    pub own: u64,
    /// The instructions that ran in the function and in all that it called.
    pub total: u64,
    /// The index of each callee in [`Profile::call_stacks`], by name.
    pub callees: BTreeMap<Arc<str>, usize>,
}

pub struct Profile {
    /// The name of the program's file.
    pub(super) title: String,
    /// The root comes first.
    pub(super) call_stacks: Vec<CallStack>,
    high_water_marks: Vec<String>,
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
        let title =
            printable(&Path::new(&functions.image.name).file_name().unwrap_or_default().to_string_lossy())
                .into_owned();
        Profile { title, high_water_marks: stacks.collect(), call_stacks: merge_by_name(&tree) }
    }

    /// Writes a flame graph if `path` ends in `.svg`, and folded stacks otherwise.
    pub fn write_for(&self, path: &Path, out: &mut dyn Write) -> io::Result<()> {
        let is_graph = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("svg"));
        if is_graph { self.write_flame_graph(out) } else { self.write_folded(out) }
    }

    /// Writes a line for each call stack: its functions from the outermost, and the instructions that ran in the
    /// last.
    pub fn write_folded(&self, out: &mut dyn Write) -> io::Result<()> {
        self.write_callees(&self.call_stacks[0], &mut String::new(), out)
    }

    fn write_callees(&self, caller: &CallStack, path: &mut String, out: &mut dyn Write) -> io::Result<()> {
        let length = path.len();
        for callee in self.callees(caller) {
            // `;` separates the functions of a line, but the names of Rust's array types contain it too.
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

    /// The callees in which any instruction ran, in order of name.
    pub(super) fn callees<'a>(&'a self, caller: &'a CallStack) -> impl Iterator<Item = &'a CallStack> {
        caller.callees.values().map(|&index| &self.call_stacks[index]).filter(|callee| callee.total > 0)
    }

    /// The lines that `--stats` prints.
    pub fn statistics(&self) -> Vec<String> {
        let mut functions = BTreeMap::<&str, u64>::new();
        for call_stack in self.call_stacks.iter().filter(|call_stack| call_stack.own > 0) {
            *functions.entry(&call_stack.name).or_default() += call_stack.own;
        }
        let mut functions: Vec<_> = functions.into_iter().collect();
        functions.sort_by_key(|&(_, count)| Reverse(count));
        let top = functions.iter().take(TOP_FUNCTIONS);
        let top =
            top.map(|&(name, count)| format!("  {count:>12} {:5.1}%  {name}", self.percent(count))).collect();
        let sections = [("top functions:", top), ("stack high-water marks:", self.high_water_marks.clone())];
        let filled = sections.into_iter().filter(|(_, lines)| !lines.is_empty());
        filled.flat_map(|(title, lines)| [title.to_owned()].into_iter().chain(lines)).collect()
    }

    pub(super) fn percent(&self, count: u64) -> f64 {
        100.0 * count as f64 / self.call_stacks[0].total.max(1) as f64
    }
}

/// Lists the call stacks of `tree`. Functions with the same name, such as static ones of different files, are
/// merged.
fn merge_by_name(tree: &Tree) -> Vec<CallStack> {
    let exceptions: FxHashMap<_, _> =
        tree.exceptions.iter().map(|(exception, node)| (*node, exception)).collect();
    let mut names = FxHashMap::<u32, Arc<str>>::default();
    let mut call_stacks = vec![CallStack { name: "all".into(), ..CallStack::default() }];
    // The index of each node's call stack, and of each call stack's parent.
    let (mut indexes, mut parents) = (vec![0], vec![0]);
    for (id, node) in (ROOT..).zip(&tree.nodes).skip(1) {
        let name = match exceptions.get(&id) {
            Some(exception) => format!("[{exception}]").into(),
            None => names
                .entry(node.function.entry)
                .or_insert_with(|| tree.functions.name(node.function).into())
                .clone(),
        };
        let (parent, new): (usize, _) = (indexes[node.parent as usize], call_stacks.len());
        let index = *call_stacks[parent].callees.entry(name.clone()).or_insert(new);
        if index == new {
            call_stacks.push(CallStack { name, ..CallStack::default() });
            parents.push(parent);
        }
        call_stacks[index].own += node.count;
        indexes.push(index);
    }
    for index in (1..call_stacks.len()).rev() {
        call_stacks[index].total += call_stacks[index].own;
        call_stacks[parents[index]].total += call_stacks[index].total;
    }
    call_stacks
}
