//! Writes a pseudo-Boolean problem in the OPB format of the solver competitions.

use kensa_model::symbolic::{Problem, Term};

fn sum(terms: &[Term]) -> String {
    let spell = |&(coefficient, literal): &Term| {
        format!("{coefficient:+} {}x{}", if literal < 0 { "~" } else { "" }, literal.unsigned_abs())
    };
    // The format has no empty sum.
    if terms.is_empty() {
        "+0 x1".into()
    } else {
        Vec::from_iter(terms.iter().map(spell)).join(" ")
    }
}

/// Writes a valid problem.
pub fn write(problem: &Problem) -> Vec<u8> {
    let mut text = format!(
        "* #variable= {} #constraint= {}\n",
        problem.variables.max(1),
        problem.constraints.len()
    );
    text += &format!("min: {} ;\n", sum(&problem.objective));
    for it in &problem.constraints {
        text +=
            &format!("{} {} {} ;\n", sum(&it.terms), if it.exact { "=" } else { ">=" }, it.bound);
    }
    text.into_bytes()
}
