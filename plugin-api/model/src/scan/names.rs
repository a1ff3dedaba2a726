//! What the usual names of test pins tell.

/// The name in lower case, with only its letters.
fn letters(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphabetic).map(|it| it.to_ascii_lowercase()).collect()
}

/// The active level of a pin named by one of `stems` with a usual prefix or ending.
fn level(name: &str, stems: &[&str], high_endings: &[&str]) -> Option<bool> {
    let name = letters(name);
    let mut rests = ["", "i", "dft"].iter().filter_map(|prefix| name.strip_prefix(prefix));
    rests.find_map(|rest| {
        stems.iter().find_map(|stem| match rest.strip_prefix(stem)? {
            "n" | "b" | "ni" => Some(false),
            ending => {
                (["", "i"].contains(&ending) || high_endings.contains(&ending)).then_some(true)
            }
        })
    })
}

/// The value that shifts, if `name` is a usual one for a scan enable.
pub fn scan_enable_level(name: &str) -> Option<bool> {
    level(name, &["scanen", "scanenable", "testse"], &[])
}

/// The value in test, if `name` is a usual one for a test mode pin.
pub fn test_mode_level(name: &str) -> Option<bool> {
    level(name, &["testmode", "scanmode"], &["tp"])
}

/// Whether `name` is a usual one for a clock.
pub fn is_clock_name(name: &str) -> bool {
    let name = letters(name);
    let name = name.strip_suffix('i').unwrap_or(&name);
    name == "ck" || name.ends_with("clk") || name.ends_with("clock")
}

/// Whether `name` is a usual one for a scan output.
pub fn is_scan_output_name(name: &str) -> bool {
    level(name, &["scanout", "testso", "so", "sdo"], &["o"]).is_some()
}
