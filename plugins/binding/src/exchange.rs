//! Changes a partition without adding a unit or register, by exchanges along Kempe chains.

use kensa_plugin::model::datapath::{Groups, Sharing};

/// The group that holds `item`.
pub fn home(groups: &Groups, item: usize) -> usize {
    groups.iter().position(|group| group.contains(&item)).expect("every item has a group")
}

/// Moves `item` into the group `to`. What it would clash with there comes the other way, and so
/// on, as does whatever is `tied` to an item that moves. `None` if a fixed item would have to move.
/// A group that ends up empty is removed.
pub fn exchange(
    sharing: &Sharing,
    groups: &Groups,
    (item, to): (usize, usize),
    tied: impl Fn(usize, usize) -> bool,
) -> Option<Groups> {
    let from = home(groups, item);
    if from == to || sharing.span(groups[to][0]).class != sharing.span(item).class {
        return None;
    }
    let mut staying = [groups[from].clone(), groups[to].clone()];
    staying[0].retain(|&other| other != item);
    let (mut moving, mut next) = (vec![(item, 0)], 0);
    while let Some(&(mover, side)) = moving.get(next) {
        sharing.span(mover).fixed.is_none().then_some(())?;
        moving.extend(staying[side].extract_if(.., |it| tied(mover, *it)).map(|it| (it, side)));
        let clashing = staying[1 - side].extract_if(.., |it| !sharing.compatible(mover, *it));
        moving.extend(clashing.map(|it| (it, 1 - side)));
        next += 1;
    }
    moving.into_iter().for_each(|(mover, side)| staying[1 - side].push(mover));
    let mut groups = groups.clone();
    [groups[from], groups[to]] = staying;
    groups.retain(|group| !group.is_empty());
    Some(groups)
}

/// No item is tied to another.
pub fn untied(_: usize, _: usize) -> bool {
    false
}

/// Of the exchanges that `moves` name, makes the one that lowers `cost` most, if any does. `cost`
/// gives `None` when the work allowed is spent.
pub fn improve<C: Ord>(
    sharing: &Sharing,
    groups: &mut Groups,
    moves: impl IntoIterator<Item = (usize, usize)>,
    cost: impl Fn(&Groups) -> Option<C>,
) -> bool {
    let mut trials =
        moves.into_iter().filter_map(|it| exchange(sharing, groups, it, untied)).peekable();
    let Some(now) = trials.peek().and_then(|_| cost(groups)) else { return false };
    let costed = trials.map_while(|trial| Some((cost(&trial)?, trial)));
    let best = costed.min_by(|a, b| a.0.cmp(&b.0)).filter(|best| best.0 < now);
    best.map(|best| *groups = best.1).is_some()
}

/// Clusters that grow by merging, inside a partition that proves how few resources they need.
pub struct Merger<'a> {
    sharing: &'a Sharing,
    pub groups: Groups,
    /// In the order of their first items; fixed items start out merged.
    pub clusters: Groups,
}

impl<'a> Merger<'a> {
    pub fn new(sharing: &'a Sharing) -> Self {
        let (mut clusters, free) = sharing.fixed_and_free();
        clusters.extend(free.into_iter().map(|item| vec![item]));
        clusters.sort_by_key(|cluster| sharing.span(cluster[0]).from);
        Merger { sharing, groups: sharing.left_edge(), clusters }
    }

    /// Whether two clusters could share, if the number of resources did not matter.
    pub fn compatible(&self, a: usize, b: usize) -> bool {
        a != b && self.clusters[a].iter().all(|&item| self.sharing.fits(item, &self.clusters[b]))
    }

    /// Merges the later cluster into the earlier, unless that would take another resource.
    pub fn merge(&mut self, a: usize, b: usize) -> bool {
        let (x, y) = (self.clusters[a][0], self.clusters[b][0]);
        if home(&self.groups, x) != home(&self.groups, y) {
            let mut cluster_of = vec![0; self.sharing.spans.len()];
            for (at, cluster) in self.clusters.iter().enumerate() {
                cluster.iter().for_each(|&item| cluster_of[item] = at);
            }
            let joined = [(y, x), (x, y)].into_iter().find_map(|(item, host)| {
                let wish = (item, home(&self.groups, host));
                let groups = exchange(self.sharing, &self.groups, wish, |p, q| {
                    cluster_of[p] == cluster_of[q]
                })?;
                (home(&groups, x) == home(&groups, y)).then_some(groups)
            });
            let Some(groups) = joined else { return false };
            self.groups = groups;
        }
        let later = self.clusters.remove(a.max(b));
        self.clusters[a.min(b)].extend(later);
        true
    }
}
