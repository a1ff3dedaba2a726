//! Bounds the memory that a plugin's JSON will take once it is parsed, without parsing it.

/// What each part of a document costs, in bytes.
struct Costs {
    /// For each byte of text.
    byte: u64,
    /// For each item of a list or an object.
    item: u64,
    /// On top of that, for a string, a list and an object.
    string: u64,
    list: u64,
    object: u64,
}

/// A type of the host's: numbers are small, but a record may fill in defaults.
const TYPED: Costs = Costs { byte: 2, item: 16, string: 48, list: 48, object: 256 };
/// A report: each value takes 72 bytes, in lists that double, and is copied and spelled out with
/// escapes and padding on its way to the user.
const REPORT: Costs = Costs { byte: 16, item: 320, string: 64, list: 512, object: 1536 };

fn bytes(json: &str, costs: &Costs) -> u64 {
    let mut total = costs.byte * json.len() as u64;
    let (mut in_string, mut escaped) = (false, false);
    for byte in json.bytes() {
        total += match byte {
            _ if in_string => {
                in_string = escaped || byte != b'"';
                escaped = !escaped && byte == b'\\';
                0
            }
            b'"' => {
                in_string = true;
                costs.string
            }
            b',' => costs.item,
            b'[' => costs.item + costs.list,
            b'{' => costs.item + costs.object,
            _ => 0,
        };
    }
    total
}

pub fn of_artifact(json: &str) -> u64 {
    bytes(json, &TYPED)
}

pub fn of_report(json: &str) -> u64 {
    bytes(json, &REPORT)
}
