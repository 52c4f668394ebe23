//! GCC's self-checking C programs exit with 0, if they do so under QEMU.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use opposable_testkit::{Guest, Rng, Run, package, parallel_map, qemu, sample_size};

use crate::agreed_outcome;

const SAMPLE: usize = 40;
/// Far more than a busy machine needs, since a program that QEMU does not finish is excused.
const QEMU_LIMIT: Duration = Duration::from_secs(120);

fn sample(seed: u64) -> Vec<PathBuf> {
    let suite = package::gcc_torture();
    let entries = [suite.join("ieee"), suite].into_iter().flat_map(|folder| fs::read_dir(folder).unwrap());
    let mut sources: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    sources.retain(|path| path.extension().is_some_and(|ending| ending == "c"));
    sources.sort();
    let mut rng = Rng::new(seed);
    sources.sort_by_cached_key(|_| rng.next_u64());
    sources.truncate(sample_size(SAMPLE, usize::MAX));
    sources
}

/// Some programs need another target, or options that only GCC's own test driver reads.
fn passes_under_qemu(elf: &Path) -> bool {
    let mut qemu = qemu::user("cortex-a15", elf);
    let outcome = qemu.current_dir(elf.parent().unwrap()).try_outcome(&[], QEMU_LIMIT);
    outcome.is_some_and(|outcome| outcome.status == Some(0))
}

fn check(flags: &str, seed: u64) {
    let sources = sample(seed);
    let ran = parallel_map(&sources, |source| {
        let Ok(elf) = Guest::newlib(flags).flags("-w -lm").source(source).try_build() else { return false };
        let outcome = agreed_outcome(&elf);
        let passed = outcome.status == Some(0);
        assert!(passed || !passes_under_qemu(&elf), "{}: {}", elf.display(), outcome.stderr);
        passed
    });
    let passed = ran.iter().filter(|&&passed| passed).count();
    assert!(passed * 10 >= sources.len() * 8, "only {passed} of {} programs could be run", sources.len());
}

#[test]
fn in_thumb_state() {
    check("-O2 -mthumb -mcpu=cortex-r5 -mfloat-abi=hard", 1);
}

#[test]
fn in_arm_state() {
    check("-O2 -marm -mcpu=cortex-r5 -mfloat-abi=hard", 2);
}
