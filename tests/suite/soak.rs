//! A moment of the workload that `cargo bench --bench resources -- soak` runs for ten minutes.

use crate::support::Folder;

#[test]
fn no_report_is_lost() {
    let folder =
        Folder::with_files([("soak.ent", include_str!("../../benches/resources/soak.ent"))]);
    for workers in ["--workers=2", "--workers=8"] {
        let finished = folder.run(&["soak.ent", "-g", "soak(1)", workers], "");
        assert!(finished.exit == Some(0) && finished.out.contains("none lost"), "{}", finished.err);
    }
}
