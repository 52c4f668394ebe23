//! Printing the assembler's warnings and errors.

use std::io;
use std::path::Path;

use opposable_asm::Severity;
use opposable_image::Image;

use crate::asm::{Assembly, Diagnostic, Error};
use crate::cli::Failure;
use opposable_debug::output;

/// Prints the warnings and errors of a source. There is no assembly if it had errors.
pub(in crate::cli) fn report(result: Result<Assembly, Error>) -> Result<Option<Assembly>, Failure> {
    report_with(result, |text| {
        output::message(text);
        Ok(())
    })
}

/// As [`report`], but `print_note` takes the text of each `.print`.
pub(super) fn report_with(
    result: Result<Assembly, Error>,
    print_note: impl Fn(&str) -> io::Result<()>,
) -> Result<Option<Assembly>, Failure> {
    let print = |diagnostics: &[Diagnostic]| {
        let colour = output::has_colour(&io::stderr());
        for Diagnostic(diagnostic) in diagnostics {
            match diagnostic.severity {
                Severity::Note => print_note(&diagnostic.message)?,
                _ => output::message(format_args!("{}\n", diagnostic.render(colour))),
            }
        }
        io::Result::Ok(())
    };
    match result {
        Ok(assembly) => {
            print(assembly.warnings())?;
            Ok(Some(assembly))
        }
        Err(Error::Source(diagnostics)) => {
            print(&diagnostics)?;
            let count = diagnostics.iter().filter(|diagnostic| diagnostic.is_error()).count();
            if count > 1 {
                output::error(format_args!("nothing was assembled, because of {count} errors"));
            }
            Ok(None)
        }
        Err(error) => Err(error.to_string().into()),
    }
}

/// The image that the source at `path` became, once its warnings and errors are printed.
pub(in crate::cli) fn into_image(path: &Path, result: Result<Assembly, Error>) -> Result<Image, Failure> {
    let assembly =
        report(result)?.ok_or_else(|| Failure::file(path, &io::Error::other("the source has errors")))?;
    Ok(Image::parse(&path.to_string_lossy(), assembly.into_bytes(), None)?)
}
