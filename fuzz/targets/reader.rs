//! Any bytes, run as a script, must not panic, hang or give a wrong model.
#![no_main]

use std::time::Duration;

use potens::Session;
use potens::base::Limits;
use potens::smtlib::decoded;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut session = Session::default();
    session.set_limits(
        Limits::default().with_timeout(Duration::from_millis(50)),
        None,
    );
    let script = std::io::read_to_string(decoded(bytes)).unwrap();
    let output = session.run(&script);
    assert!(
        !output.contains("internal error: the") || script.contains("internal error"),
        "{output}"
    );
});
