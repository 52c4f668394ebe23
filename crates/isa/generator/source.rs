//! Splits table files into entries: a heading and its lines, with families written out.

use std::collections::HashMap;

use super::Result;
use super::family::Family;

pub struct Source {
    pub name: String,
    pub text: String,
}

/// The text of one row.
#[derive(Clone)]
pub struct Entry {
    /// The file and line.
    pub place: String,
    pub heading: String,
    /// Each line's keyword and the rest of it, starting with what the file's directives imply.
    pub lines: Vec<(String, String)>,
}

impl Entry {
    pub fn values(&self, keyword: &'static str) -> impl Iterator<Item = &str> {
        self.lines.iter().filter(move |line| line.0 == keyword).map(|line| line.1.as_str())
    }

    /// The items, separated by semicolons, of all lines that start with `keyword`.
    pub fn items(&self, keyword: &'static str) -> impl Iterator<Item = &str> {
        self.values(keyword).flat_map(|line| line.split(';')).map(str::trim).filter(|item| !item.is_empty())
    }
}

pub fn read(sources: &[Source]) -> Result<Vec<Entry>> {
    let mut sets = HashMap::new();
    let mut entries = Vec::new();
    for source in sources {
        for template in read_file(source, &mut sets)? {
            entries.extend(expand(&template, &sets).map_err(|error| format!("{}: {error}", template.place))?);
        }
    }
    Ok(entries)
}

fn read_file(source: &Source, sets: &mut HashMap<String, Family>) -> Result<Vec<Entry>> {
    let mut entries: Vec<Entry> = Vec::new();
    let (mut state, mut needs) = (String::new(), String::new());
    for (number, line) in logical_lines(&source.text) {
        let place = format!("{}:{number}", source.name);
        let (keyword, rest) = split_word(&line);
        match keyword {
            "@state" => state = rest.to_owned(),
            "@needs" => needs = rest.to_owned(),
            "@set" => {
                let (name, members) = split_word(rest);
                let family = Family::parse(members).map_err(|error| format!("{place}: {error}"))?;
                if sets.insert(name.to_owned(), family).is_some() {
                    return Err(format!("{place}: there is already a set called `{name}`"));
                }
            }
            _ if line.starts_with(' ') => {
                let entry = entries.last_mut().ok_or(format!("{place}: this line belongs to no row"))?;
                entry.lines.push((keyword.to_owned(), rest.to_owned()));
            }
            _ => {
                let lines = vec![("state".to_owned(), state.clone()), ("needs".to_owned(), needs.clone())];
                entries.push(Entry { place, heading: line, lines });
            }
        }
    }
    Ok(entries)
}

/// Lines with their numbers, without comments and blanks. One that ends in a comma takes in the next.
fn logical_lines(text: &str) -> Vec<(usize, String)> {
    let mut lines: Vec<(usize, String)> = Vec::new();
    for (number, line) in (1..).zip(text.lines()) {
        match lines.last_mut() {
            _ if line.trim().is_empty() || line.starts_with('#') => {}
            Some((_, open)) if open.ends_with(',') => *open = format!("{open} {}", line.trim()),
            _ => lines.push((number, line.trim_end().to_owned())),
        }
    }
    lines
}

fn split_word(text: &str) -> (&str, &str) {
    let (word, rest) = text.trim().split_once(' ').unwrap_or((text.trim(), ""));
    (word, rest.trim())
}

/// One entry for each combination of members of the families that `template` names.
fn expand(template: &Entry, sets: &HashMap<String, Family>) -> Result<Vec<Entry>> {
    let mut product = Family::unit();
    for line in template.values("for") {
        product = match sets.get(line) {
            Some(set) => product.times(set),
            None => product.times(&Family::parse(line)?),
        };
    }
    let instance = |member: &Vec<String>| {
        let lines = template.lines.iter().filter(|line| line.0 != "for");
        Ok(Entry {
            place: template.place.clone(),
            heading: product.substitute(&template.heading, member)?,
            lines: lines
                .map(|(keyword, rest)| Ok((keyword.clone(), product.substitute(rest, member)?)))
                .collect::<Result<_>>()?,
        })
    };
    product.members.iter().map(instance).collect()
}
