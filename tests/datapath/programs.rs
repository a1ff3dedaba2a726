//! Random behaviours as text, with an interpreter of their own to say what they must compute.

use kensa_model::Rng;

/// The width and signedness of `v0` to `v5`. The first four are inputs. `v6` and `v7` count loops.
const TYPES: [(u32, bool); 8] =
    [(6, false), (6, true), (4, false), (6, true), (6, false), (3, true), (2, false), (2, false)];
const SYMBOLS: [&str; 16] =
    ["+", "-", "*", "+", "-", "/", "%", "&", "|", "^", "<<", ">>", "<", ">=", "==", "!="];

/// `vA op vB`.
#[derive(Clone, Copy)]
struct Term(usize, &'static str, usize);

enum Statement {
    Assign(usize, Term),
    Scale(usize, usize, i128),
    Copy(usize, usize),
    Choose(usize, Term, usize, usize),
    If(Term, Vec<Statement>, Vec<Statement>),
    /// Sets a counter from a variable, and runs the body while counting it down.
    Repeat(usize, usize, Vec<Statement>),
}

pub struct Program(Vec<Statement>);

fn statements(count: usize, depth: usize, rng: &mut Rng) -> Vec<Statement> {
    let one = |_| {
        let term = Term(rng.below(6), SYMBOLS[rng.below(SYMBOLS.len())], rng.below(6));
        let [target, a, b, short] = [6, 6, 6, 3].map(|bound| rng.below(bound));
        match rng.below(if depth < 2 { 12 } else { 9 }) {
            0..=5 => Statement::Assign(target, term),
            6 => Statement::Scale(target, a, 1 + b as i128),
            7 => Statement::Copy(target, a),
            8 => Statement::Choose(target, term, a, b),
            9 | 10 => Statement::If(
                term,
                statements(2, depth + 1, rng),
                statements(short, depth + 1, rng),
            ),
            _ => Statement::Repeat(6 + depth, a, statements(1 + short, depth + 1, rng)),
        }
    };
    (0..count).map(one).collect()
}

fn spell(statements: &[Statement]) -> String {
    let term = |&Term(a, symbol, b): &Term| format!("v{a} {symbol} v{b}");
    let one = |statement: &Statement| match statement {
        Statement::Assign(to, value) => format!("v{to} = {};\n", term(value)),
        Statement::Scale(to, from, factor) => format!("v{to} = {factor} * v{from} - 1;\n"),
        Statement::Copy(to, from) => format!("v{to} = v{from};\n"),
        Statement::Choose(to, test, a, b) => format!("v{to} = {} ? v{a} : v{b};\n", term(test)),
        Statement::If(test, yes, no) => {
            format!("if ({}) {{\n{}}} else {{\n{}}}\n", term(test), spell(yes), spell(no))
        }
        Statement::Repeat(counter, from, body) => {
            format!(
                "v{counter} = v{from};\nwhile (v{counter}) {{\n{}v{counter}--;\n}}\n",
                spell(body)
            )
        }
    };
    statements.iter().map(one).collect()
}

fn wrap(value: i128, (width, signed): (u32, bool)) -> i128 {
    let value = value.rem_euclid(1 << width);
    if signed && value >> (width - 1) == 1 { value - (1 << width) } else { value }
}

/// The value of a term that goes into `context` bits, by the rules in the manual.
fn value(Term(a, symbol, b): Term, context: u32, values: &[i128]) -> i128 {
    let compares = ["<", ">=", "==", "!="].contains(&symbol);
    let width = TYPES[a].0.max(TYPES[b].0).max(if compares { 0 } else { context });
    let kind = (width, TYPES[a].1 && (TYPES[b].1 || symbol == ">>"));
    let places = wrap(values[b], (width, false)).min(20);
    let (a, b) = (wrap(values[a], kind), wrap(values[b], kind));
    let exact = match symbol {
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "/" => a.checked_div(b).unwrap_or(if a < 0 { 1 } else { -1 }),
        "%" => a.checked_rem(b).unwrap_or(a),
        "&" => a & b,
        "|" => a | b,
        "^" => a ^ b,
        "<<" => a << places,
        ">>" => a >> places,
        "<" => (a < b).into(),
        ">=" => (a >= b).into(),
        "==" => (a == b).into(),
        _ => (a != b).into(),
    };
    wrap(exact, kind)
}

fn execute(statements: &[Statement], values: &mut [i128]) {
    for statement in statements {
        let (to, new) = match *statement {
            Statement::Assign(to, term) => (to, value(term, TYPES[to].0, values)),
            Statement::Scale(to, from, factor) => (to, factor * values[from] - 1),
            Statement::Copy(to, from) => (to, values[from]),
            Statement::Choose(to, test, a, b) => {
                (to, values[if value(test, 0, values) != 0 { a } else { b }])
            }
            Statement::If(test, ref yes, ref no) => {
                execute(if value(test, 0, values) != 0 { yes } else { no }, values);
                continue;
            }
            Statement::Repeat(counter, from, ref body) => {
                (0..wrap(values[from], TYPES[counter])).for_each(|_| execute(body, values));
                continue;
            }
        };
        values[to] = wrap(new, TYPES[to]);
    }
}

impl Program {
    pub fn random(seed: u64) -> Self {
        Program(statements(8, 0, &mut Rng::new(seed)))
    }

    pub fn text(&self) -> String {
        format!(
            "input u6 v0; input s6 v1; input u4 v2; input s6 v3;\n\
             output u6 v4 = 9; output s3 v5 = -2; u2 v6, v7;\n\
             {}output u6 y0 = v0; output s6 y1 = v1; output u4 y2 = v2;\n",
            spell(&self.0)
        )
    }

    /// The outputs, as unsigned words.
    pub fn run(&self, inputs: &[u64]) -> Vec<u64> {
        let given = inputs.iter().zip(TYPES).map(|(&input, kind)| wrap(input.into(), kind));
        let mut values: Vec<i128> = given.chain([9, -2, 0, 0]).collect();
        execute(&self.0, &mut values);
        [4, 5, 0, 1, 2].map(|at| wrap(values[at], (TYPES[at].0, false)) as u64).into()
    }
}
