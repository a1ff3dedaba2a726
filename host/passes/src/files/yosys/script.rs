//! The script that Yosys runs, and the files that it reads. No name of the user's is a file's here.

use super::cells;
use kensa_formats::netlists::Synthesis;

pub const SCRIPT: &str = "script.ys";
pub const FULL_LOG: &str = "full.log";
pub const GATES: &str = "gates.v";
/// What the name of each file of the design starts with; its index follows.
pub const INPUT: &str = "kensa_input";

/// Yosys takes `assign a = 1'bz` to make `a` that constant. This drops such connections instead.
const LINK: &str = "module kensa_link(input A, output Y);
  parameter _TECHMAP_CONSTMSK_A_ = 1'b0;
  parameter _TECHMAP_CONSTVAL_A_ = 1'b0;
  generate if (!_TECHMAP_CONSTMSK_A_ || _TECHMAP_CONSTVAL_A_ !== 1'bz) assign Y = A; endgenerate
endmodule
";

/// Yosys makes logic of a `?:` that passes a `z` on. This keeps it from Yosys, for the reader.
const HIDE_CHOICE: &str = r"module \$mux (A, B, S, Y);
  parameter WIDTH = 1;
  input [WIDTH-1:0] A, B; input S; output [WIDTH-1:0] Y;
  genvar i;
  generate for (i = 0; i < WIDTH; i = i + 1) begin : pass
    kensa_choice choice(.A(A[i]), .B(B[i]), .S(S), .Y(Y[i]));
  end endgenerate
endmodule
";
pub const CHOICE: &str =
    "\nmodule kensa_choice(input A, B, S, output Y); assign Y = S ? B : A; endmodule\n";

const KEEP_FLOATING: &str = "read_verilog -lib choice.v
tribuf
insbuf -buf kensa_link A Y
techmap -map hide_choice.v t:$tribuf %co*:+$tribuf[Y]:+$mux[A,B,Y] t:$mux %i
techmap -map kensa_link.v t:kensa_link";

/// The fine stage of `synth`, but that undriven wires stay so: it would optimise them away.
const TO_GATES: &str = "opt -fast -mux_undef -mux_bool -fine
memory_map
opt -mux_undef -mux_bool -fine
techmap
dfflegalize -cell $_DFFSR_???_ 01 t:$_ALDFF*
opt -fast";

/// ABC takes a wire that nothing drives for 0, unless it is to be kept.
const KEEP_UNDRIVEN: &str = "splitnets
opt_clean -purge
setattr -set keep 1 -set kensa_keep 1 w:* t:$_* %co1:+[Y,Q] %d a:keep %d";

/// Selects all but the registers, which ABC could merge or move.
const LOGIC: &str = "t:* t:$_*DFF* %d t:$_DLATCH* %d";

/// The attributes that Yosys adds of its own accord.
const ADDED: [&str; 15] = [
    "always_ff",
    "always_comb",
    "always_latch",
    "src",
    "top",
    "hdlname",
    "dynports",
    "cells_not_processed",
    "module_not_derived",
    "force_downto",
    "force_upto",
    "unused_bits",
    "reg",
    "nosync",
    "scopename",
];

/// Each file, by name.
pub fn files(request: &Synthesis<'_>) -> Vec<(String, String)> {
    let mut files = Vec::new();
    let mut lines = Vec::new();
    let is_system = |source: &&kensa_formats::Source| matches!(&*source.extension(), "sv" | "svh");
    let dialect = |system| if system { " -sv" } else { "" };
    for (at, source) in request.models.iter().enumerate() {
        files.push((format!("models{at}.v"), source.text().into_owned()));
        lines.push(format!(
            "read_verilog -lib{} models{at}.v",
            dialect(request.design.iter().any(is_system))
        ));
    }
    for (at, source) in request.design.iter().enumerate() {
        files.push((format!("{INPUT}{at}.v"), source.text().into_owned()));
        lines.push(format!("read_verilog{} {INPUT}{at}.v", dialect(is_system(source))));
    }
    lines.push(format!("hierarchy -top {}\nproc -noopt", request.top));
    // Instances of what Yosys is not shown stay, even if nothing reads them.
    lines.push("setattr -set keep 1 -set kensa_keep 1 t:* t:$* %d * %C %d a:keep %d".into());
    if files.iter().any(|(_, text)| has_floating(text)) {
        let maps = [("choice.v", CHOICE), ("hide_choice.v", HIDE_CHOICE), ("kensa_link.v", LINK)];
        files.extend(maps.map(|(name, text)| (name.into(), text.into())));
        lines.push(KEEP_FLOATING.into());
    }
    lines.push(format!("synth -top {} -run coarse:fine\n{TO_GATES}", request.top));
    // Flip-flops take the names of their registers, which reports and `exclude` then use.
    lines.push("rename -wire -suffix _reg t:$_*DFF*".into());
    lines.push(format!("{KEEP_UNDRIVEN}\nabc -script +map {LOGIC}\nopt -fast"));
    if !request.cells.is_empty() {
        files.push(("cells.lib".into(), cells::liberty(&request.cells)));
        files.push(("cells.v".into(), cells::techmap(&request.cells)));
        lines.push("read_liberty -lib -nooverwrite cells.lib\ntechmap -map cells.v".into());
        // Newer versions refuse the latches that are left; under a user's name they pass.
        lines.extend(latches().map(|name| format!("chtype -map {name} \\{name}")));
        lines.push(format!("dfflibmap -liberty cells.lib\nabc -liberty cells.lib {LOGIC}"));
    }
    lines
        .push("setattr -unset keep -unset kensa_keep w:* a:kensa_keep %i\nopt_clean -purge".into());
    lines.push("setattr -unset keep -unset kensa_keep a:kensa_keep".into());
    let removed = ADDED.map(|name| format!("-remove {name}")).join(" ");
    lines.push(format!(
        "attrmap {removed}\nattrmap -modattr {removed}\nwrite_verilog -noexpr {GATES}\n"
    ));
    files.push((SCRIPT.into(), lines.join("\n")));
    files
}

/// The names of Yosys's own latches.
fn latches() -> impl Iterator<Item = String> {
    let level = |code: usize, bit: usize| ["P", "N"][code >> bit & 1];
    let plain = (0..2).map(move |code| format!("$_DLATCH_{}_", level(code, 0)));
    let forced = (0..8).flat_map(move |code| {
        let pins = [level(code, 0), level(code, 1)].concat();
        [format!("$_DLATCH_{pins}{}_", code >> 2), format!("$_DLATCHSR_{pins}{}_", level(code, 2))]
    });
    plain.chain(forced)
}

/// Whether any constant in the text may have a `z`.
fn has_floating(text: &str) -> bool {
    text.split('\'').skip(1).any(|rest| {
        let mut digits =
            rest.chars().take_while(|&letter| letter.is_alphanumeric() || " _?".contains(letter));
        digits.any(|letter| "zZ?".contains(letter))
    })
}
