//! Reads the shards of one run.

use super::{read_source, saved};
use crate::Step;
use kensa_core::shard::{Findings, KIND, Share};
use kensa_core::{Catalogue, Design, Error, Result, Session};
use kensa_formats::Source;
use sha2::{Digest, Sha256};
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

/// Every shard of one run.
pub struct Shards {
    pub design: Design,
    parts: Vec<Arc<Findings>>,
}

impl Shards {
    /// Reads the shards, and refuses any that is missing, repeated or from another run.
    /// Only the first one's design is parsed; the others must store the same lines.
    pub fn read(
        paths: &[PathBuf],
        catalogue: &Catalogue,
        mut seen: impl FnMut(&Source),
    ) -> Result<Self> {
        let mut parts: BTreeMap<u32, (String, Arc<Findings>)> = BTreeMap::new();
        let (mut first, mut design) = (None, Design::default());
        for path in paths {
            let source = read_source(path)?;
            seen(&source);
            let (text, mut hash) = (source.text(), Sha256::new());
            for stored in saved::stored(&source, &text, catalogue)? {
                if stored.kind() == KIND || first.is_none() {
                    stored.add_to(&mut design, &source, catalogue)?;
                }
                if stored.kind() != KIND {
                    [stored.kind(), "\n", stored.json.trim(), "\n"]
                        .iter()
                        .for_each(|part| hash.update(part));
                }
            }
            let part = design.find::<Findings>().ok_or_else(|| {
                source.error("not a shard; make one with `--shard I/N -o FILE.kensa`")
            })?;
            design.remove(KIND);
            let hash = hash.finalize();
            let (name, like, its_hash) =
                first.get_or_insert((source.name().to_string(), Arc::clone(&part), hash));
            if let Some(what) = part.differs_from(like).or((hash != *its_hash).then_some("design"))
            {
                let problem =
                    format!("its {what} is not that of {name}; merge the shards of one run only");
                return Err(source.error(problem).into());
            }
            let shard = part.shard;
            if let Some((other, _)) = parts.insert(shard.index(), (source.name().into(), part)) {
                return Err(source
                    .error(format!(
                        "shard {shard} is given twice, here and in {other}; leave one out"
                    ))
                    .into());
            }
        }
        let (_, like, _) = first.ok_or(Error::Usage("give the shards to merge".into()))?;
        let count = like.shard.count();
        let missing = Vec::from_iter(
            (1..=count).filter(|index| !parts.contains_key(index)).map(|index| index.to_string()),
        );
        if !missing.is_empty() {
            let list = kensa_formats::excerpt(&missing.join(","));
            return Err(format!("missing {} of {count} shards ({list}); run each with `--shard I/{count}`, and give its file too", missing.len()).into());
        }
        Ok(Shards { design, parts: parts.into_values().map(|(_, part)| part).collect() })
    }

    /// The pass that was split.
    pub fn step(&self) -> Step {
        let Findings { pass, params, .. } = &*self.parts[0];
        Step { pass: pass.clone(), params: params.0.clone().into_iter().collect(), place: None }
    }

    /// Sets up the session in which that pass joins them.
    pub fn prepare(&self, session: &mut Session) {
        session.seed = self.parts[0].seed;
        session.share = Share::Joined(self.parts.clone());
    }
}
