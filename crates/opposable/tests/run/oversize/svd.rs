//! SVD files.

use opposable_machine::svd::Chip;
use opposable_testkit::is_full_run;

use super::{AS_SVD, CAP_MIB, LARGE_CAP_MIB, MIB, expect_accepted, outcome_within, padded, repeated};
use crate::expect;

const AT_ZERO: &str = "<baseAddress>0</baseAddress>";
const CLUSTER: &str = "<cluster><name>C</name><addressOffset>0</addressOffset>";

fn device(peripherals: &str) -> String {
    format!("<device><peripherals>{peripherals}</peripherals></device>")
}

fn peripheral(name: &str, rest: &str) -> String {
    format!("<peripheral><name>{name}</name>{rest}</peripheral>")
}

fn with_registers(list: &str) -> String {
    peripheral("P", &format!("{AT_ZERO}<registers>{list}</registers>"))
}

fn array(count: u64) -> String {
    format!("<dim>{count}</dim><dimIncrement>0</dimIncrement>")
}

fn nested(depth: u64, start: &str, end: &str) -> String {
    start.repeat(depth as usize) + &end.repeat(depth as usize)
}

/// Checks that the peripherals that `make` gives for `limit` are accepted, and those for one more refused.
#[track_caller]
fn has_limit(limit: u64, cap_mib: u64, cause: &str, make: impl Fn(u64) -> String) {
    let outcome = |count| outcome_within(AS_SVD, device(&make(count)), cap_mib);
    expect_accepted(&outcome(limit));
    expect(&outcome(limit + 1), 2, &["line 1: ", cause]);
}

#[test]
fn a_file_cannot_nest_without_bound() {
    let derived =
        |number| format!("<peripheral derivedFrom=\"P{}\"><name>P{number}</name></peripheral>", number + 1);
    has_limit(64, CAP_MIB, "more than 64 deep", |depth| {
        with_registers("") + &nested(depth - 2, "<a>", "</a>")
    });
    has_limit(16, CAP_MIB, "more than 16 deep", |depth| {
        with_registers(&nested(depth, CLUSTER, "</cluster>"))
    });
    has_limit(16, CAP_MIB, "more than 16 deep", |links| {
        repeated(links, derived) + &peripheral(&format!("P{links}"), AT_ZERO)
    });
}

#[test]
fn a_name_is_bounded_with_the_clusters_around_it() {
    let name = |size: u64| "N".repeat(size as usize);
    has_limit(256, CAP_MIB, "longer than 256 bytes", |size| peripheral(&name(size), AT_ZERO));
    has_limit(256, CAP_MIB, "longer than 256 bytes", |size| {
        let register =
            format!("<register><name>{}</name><addressOffset>0</addressOffset></register>", name(size - 2));
        with_registers(&format!("{CLUSTER}{register}</cluster>"))
    });
}

#[test]
fn only_so_many_flaws_get_a_warning_of_their_own() {
    let slip = peripheral("P", "<baseAddress>0x100000000</baseAddress>");
    let chip = Chip::parse(&device(&(slip.repeat(20_000) + &with_registers("")))).unwrap();
    assert_eq!(chip.flaws()[8..], ["it has 19992 more flaws"]);
}

#[test]
fn arrays_cannot_multiply_without_bound() {
    let peripherals = |count| peripheral("P%s", &format!("{AT_ZERO}{}", array(count)));
    let too_many = device(&peripherals(2_000_001));
    expect(&outcome_within(AS_SVD, too_many, CAP_MIB), 2, &["line 1: ", "more than 2000000"]);
    if is_full_run() {
        has_limit(2_000_000, LARGE_CAP_MIB, "more than 2000000", peripherals);
    }

    // The device and the peripheral take 4 visits, and each round 9,999: the cluster, and 9,998 for its text.
    let bulky = format!("{CLUSTER}<offset>{}</offset></cluster>", "0".repeat(9998 * 256));
    has_limit(1000, CAP_MIB, "more than 10000000 elements", |rounds| {
        peripheral("P%s", &format!("{AT_ZERO}{}{bulky}", array(rounds)))
    });
}

#[test]
fn a_file_of_the_largest_size_takes_little_more_memory_than_its_text() {
    let field = |bit| {
        format!(
            "<field>\n<name>FIELD{bit}</name>\n<description>{}</description>\n\
             <bitOffset>{bit}</bitOffset>\n<bitWidth>1</bitWidth>\n</field>\n",
            "Words. ".repeat(20)
        )
    };
    let fields = repeated(32, field);
    let register = |number| {
        format!(
            "<register><name>R{number}</name><addressOffset>{}</addressOffset>{fields}</register>",
            4 * number
        )
    };
    let count = if is_full_run() { 64 * MIB / register(MIB).len() as u64 - 1 } else { 100 };
    let text = padded(&device(&with_registers(&repeated(count, register))), 64 * MIB);
    expect_accepted(&outcome_within(AS_SVD, text, CAP_MIB));
}
