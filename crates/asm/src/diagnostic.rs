//! Errors and warnings: collected with spans while assembling, then given lines and drawn as rustc does.

use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::source::{SourceMap, Span};

pub(crate) type Result<T, E = Problem> = std::result::Result<T, E>;

/// Something wrong at a span. It is boxed to keep every `Result` small.
#[derive(Debug)]
pub(crate) struct Problem(Box<Details>);

#[derive(Debug)]
struct Details {
    span: Span,
    message: String,
    label: Option<String>,
    note: Option<String>,
    help: Option<String>,
    related: Option<(Span, &'static str)>,
}

impl Problem {
    #[cold]
    pub fn new(span: Span, message: impl Into<String>) -> Problem {
        Problem(Box::new(Details {
            span,
            message: message.into(),
            label: None,
            note: None,
            help: None,
            related: None,
        }))
    }

    /// Adds the rule or the range, to stand under the span.
    pub fn label(mut self, label: impl Into<String>) -> Problem {
        self.0.label = Some(label.into());
        self
    }

    pub fn note(mut self, note: String) -> Problem {
        self.0.note = Some(note);
        self
    }

    /// Adds what to write instead.
    pub fn help(mut self, help: impl Into<String>) -> Problem {
        self.0.help = Some(help.into());
        self
    }

    pub fn maybe_help(mut self, help: Option<String>) -> Problem {
        self.0.help = help.or(self.0.help);
        self
    }

    /// Adds a second place that explains the first.
    pub fn related(mut self, span: Span, label: &'static str) -> Problem {
        self.0.related = Some((span, label));
        self
    }

    pub fn span(&self) -> Span {
        self.0.span
    }

    pub fn locate(self, severity: Severity, sources: &SourceMap) -> Diagnostic {
        const CALLS_SHOWN: usize = 3;
        let Details { span, message, label, note, help, related } = *self.0;
        let mut calls: Vec<Span> =
            std::iter::successors(sources.call_site(span.start), |call| sources.call_site(call.start))
                .collect();
        if calls.len() > CALLS_SHOWN {
            calls.drain(CALLS_SHOWN - 1..calls.len() - 1);
        }
        let context = (related.into_iter().chain(calls.into_iter().map(|call| (call, "expanded from here"))))
            .map(|(span, label)| Excerpt::new(sources, span, Some(label.to_owned())))
            .collect();
        Diagnostic { severity, message, note, help, excerpt: Excerpt::new(sources, span, label), context }
    }
}

/// Input text as a message shows it: printable, and not too long.
pub(crate) fn quote(text: &[u8]) -> String {
    const LONGEST: usize = 80;
    let ellipsis = if text.len() > LONGEST { "..." } else { "" };
    printable(&text[..text.len().min(LONGEST)]) + ellipsis
}

/// Reads UTF-8, or Latin-1 where it is not that, and escapes control characters.
pub(crate) fn printable(text: &[u8]) -> String {
    let mut shown = String::new();
    for chunk in text.utf8_chunks() {
        for character in chunk.valid().chars().chain(chunk.invalid().iter().map(|&byte| char::from(byte))) {
            let reorders = matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
            if reorders || character.is_control() && character != '\t' {
                shown.extend(character.escape_default());
            } else {
                shown.push(character);
            }
        }
    }
    shown
}

/// A help that offers the candidate nearest to a misspelt `word`, if one is near.
pub(crate) fn did_you_mean<'a>(word: &[u8], candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let word = quote(word).to_lowercase();
    let farthest = word.len().div_ceil(4);
    let candidates = candidates.into_iter().filter(|name| name.len().abs_diff(word.len()) <= farthest);
    let (distance, nearest) =
        candidates.map(|name| (strsim::osa_distance(&word, &name.to_lowercase()), name)).min()?;
    (distance <= farthest).then(|| format!("did you mean `{nearest}`?"))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
    /// What `.print` says.
    Note,
}

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    pub note: Option<String>,
    pub help: Option<String>,
    pub excerpt: Excerpt,
    context: Vec<Excerpt>,
}

/// A line of source with a part marked.
#[derive(Clone, Debug)]
pub struct Excerpt {
    pub path: String,
    pub line: u32,
    /// In characters, from 1.
    pub column: u32,
    pub label: Option<String>,
    text: String,
    marked: Range<usize>,
}

impl Excerpt {
    fn new(sources: &SourceMap, span: Span, label: Option<String>) -> Excerpt {
        /// How much of a very long line is kept before, in and after the span.
        const MARGIN: usize = 1000;
        let place = sources.locate(span.start);
        let (before, rest) = place.line.split_at(place.column);
        let (marked, after) = rest.split_at(span.len().min(rest.len()).min(MARGIN));
        let (dropped, before) = before.split_at(before.len().saturating_sub(MARGIN));
        let (before, marked) = (printable(before), printable(marked));
        Excerpt {
            path: printable(place.path.as_os_str().as_encoded_bytes()),
            line: place.line_number,
            column: (dropped.len() + before.chars().count() + 1) as u32,
            label,
            marked: before.len()..before.len() + marked.len(),
            text: before + &marked + &printable(&after[..after.len().min(MARGIN)]),
        }
    }

    fn snippet(&self, kind: AnnotationKind) -> Snippet<'_, annotate_snippets::Annotation<'_>> {
        Snippet::source(&self.text)
            .path(&self.path)
            .line_start(self.line as usize)
            .annotation(kind.span(self.marked.clone()).label(self.label.as_deref()))
    }
}

impl Diagnostic {
    /// The message with its source lines, in several lines without a final line break.
    pub fn render(&self, colour: bool) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Note => Level::NOTE,
        };
        let group = Group::with_title(level.primary_title(&self.message))
            .element(self.excerpt.snippet(AnnotationKind::Primary))
            .elements(self.context.iter().map(|excerpt| excerpt.snippet(AnnotationKind::Context)))
            .elements(self.note.iter().map(|note| Level::NOTE.message(note)))
            .elements(self.help.iter().map(|help| Level::HELP.message(help)));
        if colour { Renderer::styled() } else { Renderer::plain() }.render(&[group])
    }
}
