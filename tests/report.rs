//! The HTML report.

use crate::support::{Scratch, repo};
use serde_json::{Value, json};

const ATTACK: &str = "<script>document.title='owned'</script><b>&amp;\"";

/// A report of a design in which every name is markup.
fn marked_up_report(scratch: &Scratch) -> String {
    let design = std::fs::read_to_string(repo("circuits/mac8.bench")).unwrap();
    let name = ATTACK.replace('=', "+");
    scratch.write(
        "<i>.bench",
        format!("{design}INPUT({name})\n{name}q = DFF({name})\n{name}x = AND({name}, {name})\n"),
    );
    let pipeline = "scan-insert chains=3; atpg effort=fast; atpg; z-dfd budget=4";
    scratch.stdout(&["run", "<i>.bench", "-p", pipeline, "-o", "report.html"]);
    scratch.read("report.html")
}

#[test]
fn names_stay_text_and_the_page_says_how_to_reproduce_it() {
    let scratch = Scratch::new();
    let page = marked_up_report(&scratch);
    assert_eq!(page.matches("<script").count(), 1);
    assert!(page.contains("&lt;script&gt;") && !page.contains("<b>") && !page.contains("<i>"));
    assert!(!page.contains("src=") && !page.contains("http:") && !page.contains("https:"));
    let hash = scratch.tool("sha256sum", &["<i>.bench"]);
    assert!(page.contains(&hash[..64]) && page.contains("diagnosability 0."));
    let command = page.split_once("<pre>").unwrap().1.split_once("</pre>").unwrap().0;
    let command = command.replace("&#39;", "'").replace("&lt;", "<").replace("&gt;", ">");
    scratch.shell(&[], &format!("rm report.html; {command} --threads 1"));
    assert!(scratch.read("report.html") == page);
}

#[test]
fn synthesis_and_other_peoples_passes_are_shown() {
    let scratch = Scratch::new();
    let pipeline =
        "schedule; bind; orthogonal-scan test=false; elaborate width=2; atpg scan=full; services";
    let plugin = repo("tests/rogue/rogue.wasm");
    scratch.stdout(&[
        "run",
        &repo("circuits/gcd.beh"),
        "-p",
        pipeline,
        "--plugin",
        &plugin,
        "-o",
        "r.html",
    ]);
    let page = scratch.read("r.html");
    let section = |heading: &str| {
        let rest = page
            .split_once(&format!("<h2>{heading}</h2>"))
            .unwrap_or_else(|| panic!("no {heading}"))
            .1;
        rest.split_once("</section>").unwrap().0
    };
    assert!(
        section("Schedule").contains("<rect class='unit'")
            && section("Datapath").contains("<rect class='mux'")
    );
    assert!(section("orthogonal-scan").contains("<rect class='register'"));
    assert!(
        section("services").contains("three_holes")
            && section("To reproduce").contains("rogue.wasm")
    );
}

#[test]
fn a_comparison_has_a_bar_for_each_run() {
    let scratch = crate::cli::with_adder();
    scratch.stdout(&[
        "compare",
        "adder.bench",
        "-p",
        "atpg detections={1,2,3}",
        "--metrics",
        "patterns",
        "-o",
        "c.html",
        "-o",
        "c.csv",
    ]);
    assert_eq!(scratch.read("c.html").matches("<rect class='bar'").count(), 3);
    assert_eq!(scratch.read("c.csv").lines().count(), 4);
    assert!(
        scratch
            .fails(2, &["compare", "adder.bench", "-p", "atpg", "-o", "c.pat"])
            .contains(".html")
    );
}

#[test]
#[ignore = "needs Chromium"]
fn in_a_browser_tables_sort_and_every_picture_has_a_size() {
    let scratch = Scratch::new();
    let probe = r#"<script>
        const head = [...document.querySelectorAll("th")].find((it) => it.textContent === "meaning").previousElementSibling;
        const column = () => [...head.closest("table").tBodies[0].rows].map((it) => +it.cells[head.cellIndex].textContent);
        const orders = [column(), (head.click(), column()), (head.click(), column())];
        const pictures = [...document.querySelectorAll("svg")].map((it) => it.getBBox().width > 50);
        const named = document.body.textContent.includes("<script>document.title");
        const wide = document.documentElement.scrollWidth > window.innerWidth;
        document.body.textContent = "FOUND" + JSON.stringify({ orders, pictures, named, wide, bold: document.querySelectorAll("b, i").length });
        </script></body>"#;
    scratch.write("probed.html", marked_up_report(&scratch).replace("</body>", probe));
    let printed = scratch.shell(&[], r#"[[ $EUID == 0 ]] && as_root=--no-sandbox
        chromium --headless ${as_root:-} --disable-gpu --disable-quic --no-first-run --disable-background-networking \
            --disable-component-update --disable-sync --user-data-dir=profile --dump-dom "file://$PWD/probed.html""#);
    let found = printed.rsplit_once("FOUND").unwrap().1.split_once("</body>").unwrap().0;
    let found: Value = serde_json::from_str(found).unwrap();
    let [mut given, up, mut down]: [Vec<u64>; 3] =
        serde_json::from_value(found["orders"].clone()).unwrap();
    assert!(!given.is_sorted());
    given.sort_unstable();
    down.reverse();
    assert_eq!([&up, &down], [&given, &given]);
    let pictures = found["pictures"].as_array().unwrap();
    assert!(pictures.len() >= 5 && pictures.iter().all(|it| it == true), "{found}");
    assert_eq!(json!([found["named"], found["wide"], found["bold"]]), json!([true, false, 0]));
}
