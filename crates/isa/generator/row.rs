//! One encoding, as its entry in the table describes it.

use super::Result;
use super::pattern::{Cube, Pattern};
use super::source::Entry;

const KEYWORDS: [&str; 10] =
    ["state", "except", "needs", "named", "unconditional", "undefined", "syntax", "traps", "rules", "op"];

/// A part of the encoding space with a decision tree of its own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Space {
    Narrow,
    Wide,
    ArmConditional,
    ArmUnconditional,
}

impl Space {
    pub fn is_thumb(self) -> bool {
        matches!(self, Space::Narrow | Space::Wide)
    }
}

pub struct Row {
    pub place: String,
    pub name: String,
    pub label: String,
    pub space: Space,
    /// The pattern as written.
    pub diagram: String,
    pub pattern: Pattern,
    pub exceptions: Vec<Cube>,
    /// The words that belong to this row: those of the pattern, less its exceptions.
    pub cubes: Vec<Cube>,
    pub entry: Entry,
}

impl Row {
    /// The row of `entry`, or its two rows if it is for both states.
    pub fn parse(entry: &Entry) -> Result<Vec<Row>> {
        if let Some((keyword, _)) = entry.lines.iter().find(|line| !KEYWORDS.contains(&line.0.as_str())) {
            return Err(format!("`{keyword}` is not a keyword"));
        }
        let malformed = "a row starts with `NAME LABEL: PATTERN`";
        let (title, diagram) = entry.heading.split_once(": ").ok_or(malformed)?;
        let (name, label) = title.rsplit_once(' ').ok_or(malformed)?;
        let row = |label, diagram: &str, thumb| Row::new(entry, name, label, diagram, thumb);
        match entry.values("state").next() {
            Some("thumb") => Ok(vec![row(label, diagram, true)?]),
            Some("arm") => Ok(vec![row(label, diagram, false)?]),
            Some("both") => {
                let (thumb, arm) = label.split_once('/').ok_or("a row for both states has two labels")?;
                Ok(vec![row(thumb, &diagram.replace("cccc", "1110"), true)?, row(arm, diagram, false)?])
            }
            _ => Err("`@state` must be `thumb`, `arm` or `both`".to_owned()),
        }
    }

    fn new(entry: &Entry, name: &str, label: &str, diagram: &str, thumb: bool) -> Result<Row> {
        let pattern = Pattern::parse(diagram)?;
        let space = match (thumb, pattern.width) {
            (true, 16) => Space::Narrow,
            (true, _) => Space::Wide,
            (false, 16) => return Err("an ARM pattern has 32 bits".to_owned()),
            (false, _) if pattern.fixed.value >> 28 == 0b1111 => Space::ArmUnconditional,
            (false, _) => Space::ArmConditional,
        };
        if thumb && (pattern.fixed.value >> (pattern.width - 5) >= 0b11101) != (space == Space::Wide) {
            return Err(format!("no {}-bit Thumb instruction starts with these bits", pattern.width));
        }
        let exceptions =
            entry.items("except").map(|text| pattern.constraint(text)).collect::<Result<Vec<_>>>()?;
        let mut cubes = vec![pattern.fixed];
        for hole in &exceptions {
            cubes = cubes.iter().flat_map(|cube| cube.subtract(*hole)).collect();
        }
        Ok(Row {
            place: entry.place.clone(),
            name: name.to_owned(),
            label: label.to_owned(),
            space,
            diagram: diagram.to_owned(),
            pattern,
            exceptions,
            cubes,
            entry: entry.clone(),
        })
    }

    /// The features that every word of this row needs.
    pub fn needs(&self) -> Vec<&str> {
        let listed = self.entry.items("needs").filter(|item| !item.contains(" if "));
        let state = (!self.space.is_thumb()).then_some("ARM");
        listed.flat_map(str::split_whitespace).chain(state).collect()
    }

    pub fn is_unconditional(&self) -> bool {
        self.entry.values("unconditional").next().is_some()
    }

    /// Puts the row's place in front of an error.
    pub fn locate<T>(&self, result: Result<T>) -> Result<T> {
        result.map_err(|error| format!("{}: {error}", self.place))
    }
}

/// A constant expression for a set of features.
pub fn features(names: &[&str]) -> String {
    names.iter().fold("Features::empty()".to_owned(), |set, name| format!("{set}.union(Features::{name})"))
}
