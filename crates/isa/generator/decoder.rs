//! Writes the decoder: the decision trees, and for each row a function that fills in an `Insn`.

use std::collections::{BTreeSet, HashMap};

use super::pattern::Pattern;
use super::row::{Row, Space, features};
use super::tree::{Forest, Node};
use super::{Result, row_id};

/// Each tree's name, and the bits that its caller has already looked at.
const ROOTS: [(Space, &str, u32); 4] = [
    (Space::Narrow, "NARROW", 0),
    (Space::Wide, "WIDE", 0xe000_0000),
    (Space::ArmConditional, "ARM_CONDITIONAL", 0),
    (Space::ArmUnconditional, "ARM_UNCONDITIONAL", 0xf000_0000),
];

pub fn write(rows: &[Row]) -> Result<String> {
    let mut out = trees(rows);
    let mut functions = HashMap::new();
    let mut handlers = String::new();
    for row in rows {
        // A row for both states often has one function for both.
        let fresh = functions.len();
        let number = *functions.entry(row.locate(function_body(row))?).or_insert_with_key(|body| {
            out += &format!("\n// {}: {} {}\n", row.place, row.name, row.label);
            out += &format!("fn decode_{fresh}(insn: &mut Insn, features: Features) {{\n{body}}}\n");
            fresh
        });
        handlers +=
            &format!("    Handler {{ needs: {}, decode: decode_{number} }},\n", features(&row.needs()));
    }
    let count = row_id(rows.len());
    Ok(format!(
        "{out}\npub static HANDLERS: [Handler; {count}] = [\n    Handler::UNALLOCATED,\n{handlers}];\n"
    ))
}

fn trees(rows: &[Row]) -> String {
    let mut forest = Forest::default();
    let mut out = String::new();
    for (space, name, known) in ROOTS {
        let members = rows.iter().enumerate().filter(|(_, row)| row.space == space);
        let cubes = members
            .flat_map(|(index, row)| row.cubes.iter().map(move |cube| (cube.without(known), row_id(index))));
        out += &format!("pub const {name}: Node = Node({:#x});\n", pack(forest.add(cubes.collect())));
    }
    let nodes: Vec<String> = forest.tables.iter().map(|node| pack(*node).to_string()).collect();
    out + &format!("pub static NODES: [u32; {}] = [{}];\n", nodes.len(), nodes.join(","))
}

/// The layout that `Node` in `src/decode/tree.rs` reads.
fn pack(node: Node) -> u32 {
    match node {
        Node::Leaf { row } => (row as u32) << 9,
        Node::Table { start, shift, width } => (start as u32) << 9 | width << 5 | shift,
    }
}

fn function_body(row: &Row) -> Result<String> {
    let statements = statements(row)?;
    let words: BTreeSet<&str> = statements.split(|c: char| !c.is_alphanumeric() && c != '_').collect();
    let mut body = "    let bits = insn.bits;\n".to_owned();
    for word in &words {
        if let Some(value) = binding(row, word)? {
            body += &format!("    let {word} = {value};\n");
        }
    }
    if row.is_unconditional() {
        body += "    insn.cond = Cond::Al;\n";
    } else if row.space.is_thumb() && row.pattern.has('c') {
        body += &format!("    insn.cond = Cond::new({});\n", extract(&row.pattern, "c")?);
    }
    let doubles: Vec<&str> = ["Dd", "Dn", "Dm"].into_iter().filter(|name| words.contains(name)).collect();
    if !doubles.is_empty() {
        body += &lacks(&format!("{} >= 16", doubles.join(" | ")), &["VFP_D32"]);
    }
    Ok(body + &statements)
}

fn statements(row: &Row) -> Result<String> {
    let mut out = String::new();
    for (names, condition) in row.entry.items("needs").filter_map(|item| item.split_once(" if ")) {
        out += &lacks(condition, &names.split_whitespace().collect::<Vec<_>>());
    }
    for item in row.entry.items("traps") {
        out += &rule(item)?;
    }
    let (op, reason) = (row.entry.values("op").next(), row.entry.values("undefined").next());
    if op.is_none() && reason.is_none() {
        return Err("a row needs an `op` or an `undefined` line".to_owned());
    }
    if let Some(op) = op {
        out += &format!("    insn.op = {op};\n");
    }
    if let Some(reason) = reason {
        out += &format!("    insn.verdict = Verdict::Undefined(Reason::{reason});\n");
    }
    for item in row.entry.items("rules") {
        out += &rule(item)?;
    }
    let should_be = row.pattern.should_be;
    if should_be.mask != 0 {
        out += &breaks(&format!("bits & {:#x} != {:#x}", should_be.mask, should_be.value), "ShouldBe");
    }
    Ok(out)
}

fn lacks(condition: &str, names: &[&str]) -> String {
    let more = features(names);
    format!("    if ({condition}) && !features.contains({more}) {{ return insn.lack(features, {more}); }}\n")
}

fn breaks(condition: &str, rule: &str) -> String {
    format!("    if {condition} {{ insn.verdict = Verdict::Unpredictable(Rule::{rule}); return; }}\n")
}

/// The statements for `Rule if condition`, or for one of the shorthands, whose condition is optional.
fn rule(item: &str) -> Result<String> {
    let (head, guard) = match item.split_once(" if ") {
        Some((head, guard)) => (head, Some(guard)),
        None => (item, None),
    };
    let guarded = |condition: &str, rule: &str| match guard {
        Some(guard) => breaks(&format!("({guard}) && {condition}"), rule),
        None => breaks(condition, rule),
    };
    let (name, letters) = head.trim_end_matches(')').split_once('(').unwrap_or((head, ""));
    let barred = |number: u32, rule: &str| -> String {
        let check = |letter: &str| {
            guarded(&format!("{letter} == {number}"), &format!("{rule}(Role::{})", letter.to_uppercase()))
        };
        letters.split_whitespace().map(check).collect()
    };
    Ok(match name {
        "no_sp" => barred(13, "Sp"),
        "no_pc" => barred(15, "Pc"),
        "no_sp_pc" => barred(15, "Pc") + &barred(13, "Sp"),
        "outside_it" => guarded("it.in_block()", "InItBlock"),
        "last_in_it" => guarded("it.in_block() && !it.is_last()", "NotLastInIt"),
        _ => breaks(guard.ok_or(format!("the rule `{item}` has no condition"))?, head),
    })
}

/// The value that `word` has in the Rust expressions of `row`, if it names a part of the instruction.
fn binding(row: &Row, word: &str) -> Result<Option<String>> {
    let pattern = &row.pattern;
    let letters: Vec<char> = word.chars().collect();
    Ok(Some(match letters[..] {
        [letter] if letter.is_uppercase() && pattern.has(letter) => {
            format!("bits & {:#x} != 0", pattern.mask(letter)?)
        }
        [letter] if pattern.has(letter) => extract(pattern, word)?,
        ['r', letter] if pattern.has(letter) => format!("Reg::new({})", extract(pattern, &word[1..])?),
        ['S' | 'D', 'd' | 'n' | 'm'] => format!("({}) as u8", extract(pattern, &float_letters(word))?),
        _ if word == "set_flags" && pattern.has('S') => format!("bits & {:#x} != 0", pattern.mask('S')?),
        _ if word == "set_flags" => "!insn.it.in_block()".to_owned(),
        _ if word == "it" => "insn.it".to_owned(),
        _ if word == "thumb" => row.space.is_thumb().to_string(),
        _ => return Ok(None),
    }))
}

/// The fields of a floating-point register: `Sd` is d:D and `Dd` is D:d.
pub fn float_letters(name: &str) -> String {
    let (low, high) = (&name[1..], name[1..].to_uppercase());
    if name.starts_with('S') { format!("{low}{high}") } else { format!("{high}{low}") }
}

/// An expression for the number that the fields `letters` hold together.
fn extract(pattern: &Pattern, letters: &str) -> Result<String> {
    let mut parts = Vec::new();
    let mut below = 0;
    for run in pattern.runs(letters)?.iter().rev() {
        parts.push(format!("(bits >> {} & {:#x}) << {below}", run.shift, u32::MAX >> (32 - run.width)));
        below += run.width;
    }
    Ok(parts.join(" | "))
}
