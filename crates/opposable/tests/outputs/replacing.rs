//! A regular file is either as it was or whole.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};

use crate::{ASSEMBLER, OPPOSABLE, each_writer};

#[test]
fn a_full_disk_leaves_the_old_file_and_nothing_else() {
    for (project, writer, expected) in each_writer() {
        let limited = format!("ulimit -f {}; {writer}", u8::from(expected.len() > 1024));
        let says = |script: &str| project.shell(script, 2).stderr;
        assert!(says(&limited).contains("OUT: File too large"), "{writer}");
        assert_eq!(project.names(), ["body.s", "main.s"], "{writer}");

        project.shell("echo old >real; ln -s real OUT", 0);
        says(&limited);
        assert_eq!(project.read("real"), b"old\n", "{writer}");
        assert_eq!(project.names(), ["OUT", "body.s", "main.s", "real"]);
    }
}

#[test]
fn links_are_followed_to_a_file_that_is_there_or_not() {
    for (project, writer, expected) in each_writer() {
        project.shell("mkdir folder; ln -s folder/next OUT; ln -s real folder/next", 0);
        for _ in 0..2 {
            project.shell(&writer, 0);
            assert!(project.read("folder/real") == expected, "{writer}");
            assert!(project.path("OUT").is_symlink() && project.path("folder/next").is_symlink());
            project.write("folder/real", "old");
        }
        project.shell("rm OUT; ln -s OUT OUT", 0);
        assert!(project.shell(&writer, 2).stderr.contains("OUT: Too many levels"), "{writer}");
    }
}

#[test]
fn an_old_file_keeps_its_mode_and_a_new_one_follows_the_umask() {
    for (project, writer, _) in each_writer() {
        let mode = || project.path("OUT").metadata().unwrap().mode() & 0o777;
        project.shell(&format!("umask 027; {writer}"), 0);
        assert_eq!(mode(), 0o640, "{writer}");
        project.shell(&format!("echo old >OUT; chmod 706 OUT; {writer}"), 0);
        assert_eq!(mode(), 0o706, "{writer}");
    }
}

#[test]
fn a_writable_file_in_a_read_only_folder_is_written() {
    for (project, writer, expected) in each_writer() {
        // Root may write to any folder, and another user may not be able to reach our build.
        let is_root = project.path("main.s").metadata().unwrap().uid() == 0;
        let user = if is_root { "setpriv --reuid 65534 --regid 65534 --clear-groups" } else { "" };
        let commands = format!("exec 3<{OPPOSABLE} 4<{ASSEMBLER}; O=/proc/self/fd/3 AS=/proc/self/fd/4");
        project.shell(&format!("echo old >OUT; chmod a+rw *; chmod 555 .; {commands}; {user} {writer}"), 0);
        fs::set_permissions(&project.0, Permissions::from_mode(0o755)).unwrap();
        assert!(project.read("OUT") == expected, "{writer}");
    }
}

#[test]
fn a_folder_is_refused() {
    for (project, writer, _) in each_writer() {
        for name in [".", "missing/", "missing/file"] {
            let outcome = project.shell(&writer.replace("OUT", name), 2);
            assert!(
                outcome.stderr.contains(&format!("{name}: ")) && outcome.stdout.is_empty(),
                "{writer} {name}"
            );
        }
        assert_eq!(project.names(), ["body.s", "main.s"]);
    }
}
