//! ELF files as other linkers and other options make them.

use std::fs;
use std::path::{Path, PathBuf};

use opposable_image::{Image, Mapping};
use opposable_isa::Features;
use opposable_testkit::{Guest, Run, in_repository, tool};

use crate::images::{assert_damage_causes_no_panic, converted, greeter, run_contents};
use crate::{PROGRAMS, assembly, expect, firmware_with, opposable, run, run_image, scratch_file};

// Offsets in the ELF header, and in a program header.
const E_PHOFF: usize = 28;
const E_SHOFF: usize = 32;
const E_PHNUM: usize = 44;
const E_SHNUM: usize = 48;
const P_TYPE: usize = 0;
const P_OFFSET: usize = 4;
const P_PADDR: usize = 12;
const P_FILESZ: usize = 16;
const P_MEMSZ: usize = 20;
const P_FLAGS: usize = 24;

/// The bytes of an ELF file, to be changed into what another linker would have written.
struct Elf(Vec<u8>);

impl Elf {
    fn read(path: &Path) -> Elf {
        Elf(fs::read(path).unwrap())
    }

    fn get(&self, offset: usize) -> u32 {
        u32::from_le_bytes(*self.0[offset..].first_chunk().unwrap())
    }

    fn set(&mut self, offset: usize, value: u32) {
        self.0[offset..][..4].copy_from_slice(&value.to_le_bytes());
    }

    /// The offsets of its program headers.
    fn segments(&self) -> Vec<usize> {
        (0..self.0[E_PHNUM].into()).map(|number: usize| self.get(E_PHOFF) as usize + 32 * number).collect()
    }

    fn drop_sections(&mut self) {
        self.set(E_SHOFF, 0);
        self.set(E_SHNUM, 0);
    }
}

fn copied_with(objcopy: &str, options: &str, elf: &Path) -> (tempfile::TempDir, PathBuf) {
    let (folder, path) = scratch_file("copy.elf", "");
    tool(objcopy).args(options.split(' ')).arg(elf).arg(&path).succeeds();
    (folder, path)
}

/// As armlink writes it: one segment that stores the code and the first values of the variables, and whose size in
/// memory also counts the zeroed ones. Those take more than the micro:bit's flash has left.
fn like_armlink() -> Elf {
    let body =
        "static volatile int first = 6; static volatile char zeros[12000]; return first + zeros[11999];";
    let mut elf = Elf::read(&firmware_with(body, "-Wl,-n"));
    let [code, data] = elf.segments()[..] else { panic!("GNU ld writes two segments") };
    let stored = elf.get(code + P_FILESZ) + elf.get(data + P_FILESZ);
    assert_eq!(elf.get(code + P_OFFSET) + elf.get(code + P_FILESZ), elf.get(data + P_OFFSET));
    elf.set(code + P_FILESZ, stored);
    elf.set(code + P_MEMSZ, stored + (256 << 10));
    elf.set(code + P_FLAGS, 0x8000_0007);
    elf.0[E_PHNUM] = 1;
    elf
}

#[test]
fn the_zeros_that_armlink_counts_are_not_in_flash() {
    let mut elf = like_armlink();
    expect(&run_contents("", &elf.0), 6, &[]);
    expect(&run_contents("--board microbit", &elf.0), 6, &[]);
    elf.drop_sections();
    expect(&run_contents("--board microbit", &elf.0), 6, &[]);
}

#[test]
fn the_library_finds_armlinks_variables_in_place() {
    let machine = opposable::machine::Machine::builder().load_bytes(like_armlink().0).unwrap();
    assert_eq!(machine.read_u32(0x2000_0000).unwrap(), 6);
    assert!(machine.read_u32(0x1_0000).is_err());
}

#[test]
fn a_section_that_no_segment_covers_gets_its_memory() {
    let body = r#"static volatile int kept __attribute__((section(".noinit"))); kept = 4; return kept;"#;
    for address in ["0x10000000", "0x20008000", "0xc0000000"] {
        let source = ".word 0x20001000, _start; .thumb_func; _start: ldr r0, =variable; str r0, [r0]
             movs r0, #0x18; ldr r1, =0x20026; bkpt 0xab; .bss; variable: .space 4";
        let mut elf = Elf::read(&assembly(&format!("-mcpu=cortex-m3 -Wl,-Ttext=0,-Tbss={address}"), source));
        elf.0[E_PHNUM] = 1;
        expect(&run_contents("", &elf.0), 0, &[]);
    }
    let mut elf = Elf::read(&firmware_with(body, ""));
    elf.0[E_PHNUM] = 1;
    expect(&run_contents("--board microbit", &elf.0), 4, &[]);
}

#[test]
fn without_physical_addresses_segments_are_stored_where_they_run() {
    let start =
        ".word 0x20001000, _start; .thumb_func; _start: ldr r1, =block; movs r0, #0x20; bkpt 0xab; .align 2";
    for place in ["", ".data"] {
        let source = format!("{start}; {place}; block: .word 0x20026, 8");
        let mut elf = Elf::read(&assembly("-mcpu=cortex-m3 -Wl,-n,-Ttext=0x4000,-Tdata=0x20000000", &source));
        elf.segments().into_iter().for_each(|segment| elf.set(segment + P_PADDR, 0));
        let image = Image::parse("zeros", elf.0.clone(), None).unwrap();
        assert!(image.segments.iter().all(|segment| segment.load_address == segment.address));
        expect(&run_contents("", &elf.0), 8, &[]);
    }
}

#[test]
fn symbols_know_their_section_past_the_first_65279() {
    let source = ".macro one; .section .text.\\@, \"ax\"; nop; .endm; .rept 65300; one; .endr
                  .section .text.last, \"ax\"; .thumb_func; last: bl last; .word last";
    let image = Image::open(&assembly("-c -g0", source), None).unwrap();
    let section = image.section(".text.last").unwrap();
    assert!(section.index > 0xff00);
    assert_eq!(image.symbols().named("last").unwrap().section, Some(section.index));
    assert_eq!(
        image.symbols().mappings(section.index).collect::<Vec<_>>(),
        [(0, Mapping::Thumb), (4, Mapping::Data)]
    );
    assert_eq!(image.relocations(section).last().unwrap().symbol.section, Some(section.index));
}

/// Links firmware with LLD, behind an object that has the assembler's `directives` and no more.
fn linked_by_lld(directives: &str, flags: &str, body: &str) -> (tempfile::TempDir, PathBuf) {
    let compile = || Guest::new("-c -O1 -mthumb").flags(flags).include(PROGRAMS);
    let main =
        format!("#include \"firmware.h\"\nint main(void) {{ REGISTER(0xe000ed88) = 15 << 20; {body} }}");
    let objects = [
        Guest::new("-c").text("first.s", &format!("{directives}\n")).build(),
        compile().source(format!("{PROGRAMS}/firmware.c")).build(),
        compile().text("main.c", &main).build(),
    ];
    let (folder, path) = scratch_file("lld.elf", "");
    let script = in_repository(PROGRAMS).join("firmware.ld");
    tool("ld.lld-19").arg("-T").arg(script).args(objects).arg("-o").arg(&path).succeeds();
    (folder, path)
}

#[test]
fn the_code_chooses_the_cpu_where_lld_keeps_the_attributes_of_start_up_code() {
    let float = "volatile float x = 1.5f; return x * 2;";
    let double = "volatile double x = 1.5; return x * 2;";
    let integer = "volatile int x = 21, y = 7; return x / y;";
    let cases = [
        (".cpu cortex-m4; .fpu softvfp", "-mcpu=cortex-m4 -mfloat-abi=hard", float, "cortex-m4", true),
        (".cpu cortex-m4; .fpu softvfp", "-mcpu=cortex-m4 -mfloat-abi=softfp", float, "cortex-m4", true),
        (".cpu cortex-m4; .fpu softvfp", "-mcpu=cortex-m4", integer, "cortex-m4", false),
        (".cpu cortex-m3", "-mcpu=cortex-m7 -mfloat-abi=hard", double, "cortex-m7", true),
        (".cpu cortex-m0", "-mcpu=cortex-m3", integer, "cortex-m3", false),
        (".cpu cortex-m0", "-mcpu=cortex-m0", "return 3;", "cortex-m0", false),
    ];
    for (directives, flags, body, name, has_fpu) in cases {
        let (_folder, elf) = linked_by_lld(directives, flags, body);
        let image = Image::open(&elf, None).unwrap();
        let core = image.core.unwrap();
        assert_eq!((core.name, core.has(Features::VFP2)), (name, has_fpu), "{directives}, {flags}");
        assert_eq!(image.hard_float, flags.ends_with("hard"));
        expect(&run_image("", &elf), 3, &[]);
        expect(&opposable().arg("check").arg(&elf).outcome(), 0, &["no findings"]);
    }
    let (_folder, elf) = linked_by_lld(".cpu cortex-m4", "-mcpu=cortex-m4 -mfloat-abi=hard", float);
    let (_folder, stripped) = copied_with("llvm-objcopy-19", "--strip-all --remove-section=.comment", &elf);
    expect(&run_image("", &stripped), 3, &[]);
}

const COMPRESSORS: [(&str, &str); 3] = [
    ("arm-none-eabi-objcopy", "--compress-debug-sections=zlib"),
    ("arm-none-eabi-objcopy", "--compress-debug-sections=zlib-gnu"),
    ("llvm-objcopy-19", "--compress-debug-sections=zstd"),
];

#[test]
fn compressed_sections_read_as_they_did_before() {
    let source = "int f(void) { return 1; }\n\nint g(void) { return 2; }\n";
    let object = |flags| Guest::new("-c -g3 -ffunction-sections").flags(flags).text("two.c", source).build();
    for elf in [greeter(), object(""), object("-mbig-endian")] {
        let plain = Image::open(&elf, None).unwrap();
        for (objcopy, option) in COMPRESSORS {
            let (_folder, path) = copied_with(objcopy, option, &elf);
            assert!(fs::metadata(&path).unwrap().len() < fs::metadata(&elf).unwrap().len());
            let image = Image::open_lazily(&path, None).unwrap();
            for before in plain.sections.iter().filter(|section| section.name.starts_with(".debug_l")) {
                let after = image.section(&before.name).unwrap();
                assert_eq!(image.bytes(after.data), plain.bytes(before.data), "{option}: {}", before.name);
            }
            let lines = |image: &Image| {
                let code = image.sections.iter().filter(|section| section.executable && section.size != 0);
                let places =
                    code.flat_map(|code| (0..code.size).map(move |offset| (code, code.address + offset)));
                places.filter_map(|(code, address)| image.line_in(code, address)).collect::<Vec<_>>()
            };
            assert!(!lines(&image).is_empty());
            assert_eq!(lines(&image), lines(&plain), "{option}");
        }
    }
}

#[test]
fn coverage_is_the_same_with_compressed_sections() {
    let coverage = |elf: &Path| {
        let (_folder, report) = scratch_file("a.lcov", "");
        expect(&run("--coverage").args([&report, elf]).outcome(), 5, &[]);
        fs::read_to_string(report).unwrap()
    };
    let expected = coverage(&greeter());
    assert!(expected.contains("\nDA:3,1"), "{expected}");
    for (objcopy, option) in COMPRESSORS {
        assert_eq!(coverage(&copied_with(objcopy, option, &greeter()).1), expected, "{option}");
    }
}

#[test]
fn the_unwind_index_is_found_by_its_type_its_segment_or_its_symbols() {
    const PT_ARM_EXIDX: u32 = 0x7000_0001;
    // The frames have sizes that only the tables tell, and no function returns.
    let source = ".word 0x20001000, _start
        .thumb_func; _start: .fnstart; .cantunwind; bl outer; b .; .fnend
        .thumb_func; outer: .fnstart; .save {r4, lr}; push {r4, lr}; bl inner; b .; .fnend
        .thumb_func; inner: .fnstart; .save {r7, lr}; push {r7, lr}; .setfp r7, sp; mov r7, sp
        sub sp, #64; bl last; b .; .fnend
        .thumb_func; last: .fnstart; udf #0; .fnend";
    let flags = "-g0 -mcpu=cortex-m3 -Wl,-Ttext=0,--defsym=__aeabi_unwind_cpp_pr0=0,--defsym=__aeabi_unwind_cpp_pr1=0";
    let elf = assembly(&format!("{flags},-u,__exidx_start,-u,__exidx_end"), source);
    let index = |file: Vec<u8>| {
        let image = Image::parse("file", file, None).unwrap();
        image.unwind_index().map(|(address, table)| (address, image.bytes(table).unwrap().to_vec()))
    };
    let plain = Image::open(&elf, None).unwrap();
    let section = plain.section(".ARM.exidx").unwrap();
    let expected = Some((section.address, plain.bytes(section.data).unwrap().to_vec()));
    let without_segment = |mut elf: Elf| {
        let segment = elf.segments().into_iter().find(|&at| elf.get(at + P_TYPE) == PT_ARM_EXIDX).unwrap();
        elf.set(segment + P_TYPE, 0);
        elf
    };

    let (_folder, renamed) = copied_with("llvm-objcopy-19", "--rename-section=.ARM.exidx=.other", &elf);
    let (_folder, stripped) = copied_with("llvm-objcopy-19", "--strip-all", &renamed);
    assert_eq!(index(without_segment(Elf::read(&stripped)).0), expected);

    let mut by_segment = Elf::read(&elf);
    by_segment.drop_sections();
    assert_eq!(index(by_segment.0.clone()), expected);
    expect(&run_contents("", by_segment.0), 125, &["#3"]);

    let (_folder, retyped) = copied_with("llvm-objcopy-19", "--set-section-type=.other=1", &renamed);
    assert_eq!(index(without_segment(Elf::read(&retyped)).0), expected);
    assert_eq!(index(converted(&elf, "ihex")), None);
}

#[test]
fn damaged_files_of_other_tools_never_cause_a_panic() {
    let compressed = COMPRESSORS.map(|(objcopy, option)| copied_with(objcopy, option, &greeter()));
    let by_lld = linked_by_lld(".cpu cortex-m0", "-mcpu=cortex-m4", "return 3;");
    let files = compressed.iter().chain([&by_lld]).map(|(_, path)| fs::read(path).unwrap());
    assert_damage_causes_no_panic(&files.chain([like_armlink().0]).collect::<Vec<_>>());
}
