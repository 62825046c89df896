//! Any bytes, loaded as a certificate, must not panic or hang, and must not be accepted for an unsatisfiable problem.
#![no_main]

use potens::Session;
use sha2::{Digest, Sha256};

const PROBLEMS: [&str; 5] = [
    include_str!("../../fixtures/certificates/v1/component.smt2"),
    include_str!("../../fixtures/certificates/v1/power.smt2"),
    include_str!("../../fixtures/certificates/v1/qfbapa.smt2"),
    include_str!("../../fixtures/certificates/v1/qfbapai.smt2"),
    include_str!("../../fixtures/certificates/v1/skolem.smt2"),
];

/// Mends the checksum, so that a changed certificate reaches the loader behind it.
fn resealed(text: &str) -> Option<String> {
    let mut file: serde_json::Value = serde_json::from_str(text).ok()?;
    file.as_object_mut()?.remove("checksum");
    file["checksum"] = format!("{:x}", Sha256::digest(file.to_string())).into();
    Some(file.to_string())
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Some(text) = resealed(text) else {
        return assert!(Session::default().verify(PROBLEMS[0], text).is_err());
    };
    for problem in PROBLEMS {
        if Session::default().verify(problem, &text).is_ok() {
            assert!(
                Session::default()
                    .verify(
                        &problem.replace("(check-sat)", "(assert false)(check-sat)"),
                        &text
                    )
                    .is_err()
            );
        }
    }
});
