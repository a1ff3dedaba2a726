//! A short, seeded run of the fuzz targets.

#[path = "../../../../fuzz/src/lib.rs"]
mod targets;

use kensa_model::Rng;

fn mutate(bytes: &mut Vec<u8>, rng: &mut Rng) {
    const ODD: [&str; 12] =
        ["0", "99999999999", "-1", "\n", "(", "}", "\"", "\\", "é", ";", ",", "'"];
    let (at, from) = (rng.below(bytes.len() + 1), rng.below(bytes.len() + 1));
    let span = |start: usize, most: usize| start..bytes.len().min(start + most);
    let (cut, new) = match rng.below(5) {
        0 => (span(at, rng.below(12)), Vec::new()),
        1 => (span(at, 1), vec![rng.word() as u8]),
        2 => (span(at, rng.below(2)), ODD[rng.below(ODD.len())].into()),
        3 => (span(at, 1), bytes[span(from, 1)].to_vec()),
        _ => (span(at, 0), bytes[span(from, rng.below(60))].to_vec()),
    };
    bytes.splice(cut, new);
}

#[test]
fn damaged_files_are_read_or_refused_without_a_panic() {
    for entry in
        std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../../fuzz/seeds")).unwrap()
    {
        let path = entry.unwrap().path();
        let (seed, format) =
            (std::fs::read(&path).unwrap(), path.extension().unwrap().to_str().unwrap());
        assert!(targets::exercise(format, &seed), "{} must be sound", path.display());
        // Each file gets the same stream, whatever order the folder lists them in.
        let mut rng = Rng::new(seed.len() as u64);
        let refused = (0..1500).filter(|_| {
            let mut bytes = seed.clone();
            (0..=rng.below(3)).for_each(|_| mutate(&mut bytes, &mut rng));
            !targets::exercise(format, &bytes)
        });
        assert!(refused.count() > 100, "{}", path.display());
    }
}
