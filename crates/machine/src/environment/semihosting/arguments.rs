//! The command line, in the form that the program's C library expects.

use super::{Call, Outcome};
use crate::NoticeKind;

const QUOTES: [char; 2] = ['"', '\''];

/// What picolibc's start-up code puts in `argv[0]`.
const PICOLIBC_NAME: &[u8] = b"program-name\0";
/// How far from the command line's buffer that `argv` may lie. It has 64 entries.
const ARGV_DISTANCE: u32 = 320;

/// The `arguments` as newlib's start-up code expects them.
pub(super) fn join(arguments: &[String]) -> String {
    let words = arguments.iter().map(|argument| quoted(argument).unwrap_or_else(|| argument.clone()));
    words.collect::<Vec<_>>().join(" ")
}

/// `argument`, quoted if newlib's start-up code needs that. That code has no escapes, so this is `None` if quotes
/// are needed and the argument contains both kinds.
pub(crate) fn quoted(argument: &str) -> Option<String> {
    if !argument.is_empty() && !argument.contains(' ') && !argument.starts_with(QUOTES) {
        return Some(argument.into());
    }
    QUOTES
        .into_iter()
        .find(|&quote| !argument.contains(quote))
        .map(|quote| format!("{quote}{argument}{quote}"))
}

/// The reverse of [`join`].
fn split(mut line: &str) -> Vec<&str> {
    let mut words = Vec::new();
    while let Some(first) = line.chars().next() {
        let (text, end) = if QUOTES.contains(&first) { (&line[1..], first) } else { (line, ' ') };
        let (word, rest) = text.split_once(end).unwrap_or((text, ""));
        words.push(word);
        line = rest.trim_start_matches(' ');
    }
    words
}

impl Call<'_, '_> {
    pub(super) fn command_line(&mut self) -> Outcome {
        let [buffer, room] = self.fields()?;
        let mut line = self.state().command_line.to_string();
        if self.has_named_itself(buffer, room) {
            self.state().is_picolibc = true;
            line = self.without_name_or_quotes(&line);
        }
        if line.len() >= room as usize {
            self.machine.notify_once(0, NoticeKind::CommandLineTooLong { room });
        }
        self.store_string(buffer, room, &line)?;
        self.store_words(self.parameter.wrapping_add(4), &[line.len() as u32])?;
        Ok(0)
    }

    /// Whether the program has filled in `argv[0]` before it asks, as picolibc 1.8 does. Later versions have the same
    /// name in their image, but use it only for an empty line.
    fn has_named_itself(&self, buffer: u32, room: u32) -> bool {
        let starts = [buffer.wrapping_sub(ARGV_DISTANCE), buffer.wrapping_add(room)];
        let nearby = starts
            .into_iter()
            .flat_map(|start| (0..ARGV_DISTANCE / 4).map(move |index| (start & !3).wrapping_add(4 * index)));
        let mut pointers = nearby.filter_map(|address| self.words(address).ok());
        pointers.any(|[pointer]| {
            self.load(pointer, PICOLIBC_NAME.len() as u32).is_ok_and(|text| text == PICOLIBC_NAME)
        })
    }

    /// picolibc divides the line at every space, and takes quotes as they stand.
    fn without_name_or_quotes(&mut self, line: &str) -> String {
        let words = split(line);
        let arguments = words.get(1..).unwrap_or_default();
        if let Some(&argument) = arguments.iter().find(|word| word.is_empty() || word.contains(' ')) {
            self.machine.notify_once(0, NoticeKind::ArgumentUnquoted(argument.into()));
        }
        arguments.join(" ").trim_start_matches(' ').into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn splitting_undoes_joining() {
        let arguments = ["my program.elf", "", "-v", "\"a\"", "it's so", "x\"y", "é"].map(String::from);
        assert_eq!(split(&join(&arguments)), arguments);
    }
}
