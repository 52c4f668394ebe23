//! Response files: the files of options that `@FILE` names.

use std::path::Path;

use opposable_image::text;

use crate::cli::Failure;

const MAX_FILE_SIZE: u64 = 16 << 20;

/// The words of a file of options, in which quotes and backslashes protect spaces.
pub(super) fn read_options(path: &Path) -> Result<Vec<String>, Failure> {
    let bytes = text::read_limited(path, MAX_FILE_SIZE).map_err(|error| Failure::file(path, &error))?;
    let text = text::decode(&bytes);
    let (mut words, mut word, mut quote) = (Vec::new(), None::<String>, None);
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        match (character, quote) {
            ('\\', _) => word.get_or_insert_default().extend(characters.next()),
            ('"' | '\'', None) => quote = Some(character),
            (_, Some(opener)) if character == opener => quote = None,
            (_, None) if character.is_whitespace() => words.extend(word.take()),
            _ => word.get_or_insert_default().push(character),
        }
    }
    words.extend(word);
    Ok(words)
}
