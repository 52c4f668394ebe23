//! The values that several commands take. Each parser suits clap's `value_parser`.

use opposable_isa::Core;
use opposable_machine::image::{Format, Image};
pub use opposable_machine::text::{parse_address, parse_cpu, parse_number, parse_size};

use super::output::{self, printable};

/// Warns of what `--base` and the lack of `--cpu` will not do for `image`.
pub(super) fn warn_about_image(image: &Image, base: Option<u32>, cpu: Option<Core>) {
    let name = printable(&image.name);
    if base.is_some() && image.format != Format::Raw {
        output::warning(format_args!(
            "--base is ignored: {name} is {}, with its own addresses",
            image.format
        ));
    }
    if let (None, Some(core), Some(architecture)) = (cpu, image.core, image.newer_architecture) {
        output::warning(format_args!(
            "{name} is built for {architecture}, which is not supported; taking it as code for {}",
            core.name
        ));
    }
}
