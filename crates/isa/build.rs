//! Turns the files under `table/` into the decoder and the tables that the encoder and printer read.

mod generator;

use std::path::{Path, PathBuf};
use std::{env, fs, io, process};

use generator::Source;

fn main() {
    println!("cargo::rerun-if-changed=table");
    if let Err(error) = build() {
        eprintln!("error: {error}");
        process::exit(1);
    }
}

fn build() -> Result<(), Box<dyn std::error::Error>> {
    let output = generator::generate(&read_table(Path::new("table"))?)?;
    let directory = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(directory.join("decoder.rs"), output.decoder)?;
    fs::write(directory.join("encodings.rs"), output.encodings)?;
    Ok(())
}

/// The files of `directory` in order of name, then those of its subdirectories.
fn read_table(directory: &Path) -> io::Result<Vec<Source>> {
    let mut paths =
        fs::read_dir(directory)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    paths.sort_by_key(|path| (path.is_dir(), path.clone()));
    let mut sources = Vec::new();
    for path in paths {
        if path.is_dir() {
            sources.extend(read_table(&path)?);
        } else if path.extension().is_some_and(|extension| extension == "isa") {
            sources.push(Source { name: path.display().to_string(), text: fs::read_to_string(&path)? });
        }
    }
    Ok(sources)
}
