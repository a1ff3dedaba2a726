//! The `fsm-synth` pass.

use kensa_core::{Context, Error, Result, did_you_mean};
use kensa_engine::fsm::check_against_table;
use kensa_formats::excerpt;
use kensa_model::fsm::{Fsm, StateCodes};
use kensa_model::{ParamKind, PassSpec, Report, row};
use kensa_synth::fsm::{Encoding, Options, synthesise};

pub fn spec() -> PassSpec {
    PassSpec::new("fsm-synth", "Synthesise a state machine to minimised gates")
        .help(
            "Unspecified transitions, unused codes and `-` outputs are don't-cares. The result is \
             proved against every row of the table. The flip-flops reset to the code of the reset \
             state, which is all zeros under binary and Gray codes.",
        )
        .optional(
            "encoding",
            ParamKind::choice(&["binary", "gray", "one-hot", "names", "given"]),
            "The state codes: `names` takes the state names as codes, and `given` those of `codes` \
             or of the file's `.code` lines. Without it: given codes if there are any, else binary.",
        )
        .optional("codes", ParamKind::Text, "A code for each state, as in `idle:00,busy:01`.")
        .param("observe-state", ParamKind::Flag, "true", "Show each flip-flop at an output.")
        .param("factor", ParamKind::Flag, "true", "Factor the two-level logic and share its parts.")
        .param("max-fanin", ParamKind::integer(2..=4096), "4", "The most inputs of a gate.")
        .needs("fsm")
        .makes("netlist")
}

pub fn run(context: &mut Context<'_>) -> Result<Report> {
    let (fsm, session) = (context.design.get::<Fsm>()?, context.session);
    let codes = choose_codes(&fsm, context)?;
    let width = fsm.inputs.len() + fsm.outputs.len() + 2 * codes.bits();
    session.afford(fsm.transitions.len() as u64 * (width as u64 + 512), "synthesis")?;
    let mut options = Options::default();
    options.observe_state = context.params.get("observe-state")?;
    options.factor = context.params.get("factor")?;
    options.max_fanin = context.params.get("max-fanin")?;
    let made = synthesise(&fsm, &codes, options, &|| session.control.check())?;
    check_against_table(&fsm, &made.netlist, &codes.0, &session.sat, &session.control)?;
    let gates = made.netlist.nets.iter().filter(|net| net.gate.is_logic());
    let named = fsm.states.iter().zip(&codes.0);
    let report = Report::new()
        .metric("states", fsm.states.len())
        .metric("reachable_states", fsm.reachable().into_iter().filter(|&is| is).count())
        .metric("rows", fsm.transitions.len())
        .metric("terms", made.terms)
        .metric("flops", codes.bits())
        .metric("gates", made.netlist.gate_count())
        .metric("gate_inputs", gates.map(|net| net.fanin.len()).sum::<usize>())
        .table("codes", &["state", "code"], named.map(|(n, c)| row![&n[..], StateCodes::spell(c)]));
    context.design.set(made.netlist);
    Ok(report)
}

fn choose_codes(fsm: &Fsm, context: &Context<'_>) -> Result<StateCodes> {
    let in_file = context.design.find::<StateCodes>();
    let rule = match (context.params.text("encoding"), context.params.text("codes"), in_file) {
        (None | Some("given"), Some(text), _) => {
            return parse_codes(text, fsm).map_err(Error::Usage);
        }
        (None | Some("given"), None, Some(codes)) => return Ok((*codes).clone()),
        (Some(_), Some(_), _) => {
            return Err(Error::Usage("give `encoding` or `codes`, not both".into()));
        }
        (Some("given"), ..) => {
            return Err(Error::Usage(
                "no codes are given; set `codes`, or add `.code` lines".into(),
            ));
        }
        (Some("gray"), ..) => Encoding::Gray,
        (Some("one-hot"), ..) => Encoding::OneHot,
        (Some("names"), ..) => Encoding::Names,
        _ => Encoding::Binary,
    };
    Ok(rule.codes(fsm)?)
}

fn parse_codes(text: &str, fsm: &Fsm) -> std::result::Result<StateCodes, String> {
    let states: rustc_hash::FxHashMap<&str, usize> =
        fsm.states.iter().map(String::as_str).zip(0..).collect();
    let mut codes = vec![Vec::new(); fsm.states.len()];
    for item in text.split(|c: char| c == ',' || c.is_whitespace()).filter(|item| !item.is_empty())
    {
        let parsed = item.rsplit_once([':', '=']);
        let parsed = parsed.and_then(|(name, code)| Some((name, StateCodes::parse_code(code)?)));
        let (name, code) =
            parsed.ok_or_else(|| format!("write `{}` in `codes` as STATE:BITS", excerpt(item)))?;
        let state = states.get(name).ok_or_else(|| {
            format!("there is no state `{}`{}", excerpt(name), did_you_mean(name, &fsm.states))
        })?;
        if !std::mem::replace(&mut codes[*state], code).is_empty() {
            return Err(format!("`codes` names `{name}` twice"));
        }
    }
    if let Some(missing) = codes.iter().position(Vec::is_empty) {
        return Err(format!("`codes` has no code for `{}`; give it one", fsm.states[missing]));
    }
    let codes = StateCodes(codes);
    codes.validate(fsm).map(|()| codes)
}
