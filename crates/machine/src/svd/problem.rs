//! What can be wrong with an SVD file.

use rustc_hash::FxHashSet;

use opposable_image::text::printable;

/// The most flaws that get a warning of their own.
const MAX_WARNINGS: usize = 8;

pub(super) type Fallible<T> = Result<T, Problem>;

pub(super) struct Problem {
    /// Where it is in the text.
    offset: usize,
    cause: String,
    is_fatal: bool,
}

impl Problem {
    /// A mistake in one element, which leaves the rest of the file usable.
    pub fn flaw(offset: usize, cause: impl Into<String>) -> Problem {
        Problem { offset, cause: cause.into(), is_fatal: false }
    }

    /// Malformed XML, or a limit that the file exceeds.
    pub fn fatal(offset: usize, cause: impl Into<String>) -> Problem {
        Problem { offset, cause: cause.into(), is_fatal: true }
    }

    /// The cause, with its line in `text`.
    pub fn describe(&self, text: &str) -> String {
        let line = 1 + text.bytes().take(self.offset).filter(|&byte| byte == b'\n').count();
        format!("line {line}: {}", printable(&self.cause))
    }
}

/// The flaws that have been found so far.
#[derive(Default)]
pub(super) struct Flaws {
    first: Vec<Problem>,
    /// Arrays and derived elements meet the same flaw many times.
    offsets: FxHashSet<usize>,
}

impl Flaws {
    /// Turns a flaw into `None`, and notes it with what it has `cost`. Only a fatal problem stays an error.
    pub fn tolerate<T>(&mut self, result: Fallible<T>, cost: impl FnOnce() -> String) -> Fallible<Option<T>> {
        match result {
            Ok(value) => Ok(Some(value)),
            Err(problem) if problem.is_fatal => Err(problem),
            Err(Problem { offset, cause, .. }) => {
                if self.offsets.insert(offset) && self.first.len() < MAX_WARNINGS {
                    self.first.push(Problem::flaw(offset, format!("{cause}; {}", cost())));
                }
                Ok(None)
            }
        }
    }

    /// Takes a value that has a flaw as absent.
    pub fn or_ignore<T>(&mut self, value: Fallible<Option<T>>) -> Fallible<Option<T>> {
        Ok(self.tolerate(value, || "it is ignored".into())?.flatten())
    }

    pub fn warnings(&self, text: &str) -> Vec<String> {
        let rest = match self.offsets.len() - self.first.len() {
            0 => None,
            1 => Some("it has 1 more flaw".to_owned()),
            count => Some(format!("it has {count} more flaws")),
        };
        self.first.iter().map(|flaw| flaw.describe(text)).chain(rest).collect()
    }
}
