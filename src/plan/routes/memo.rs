//! What one plan keeps for the next, by a digest of all that it rests on.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use crate::plan::crossing::Crossing;
use crate::plan::search::Trials;
use crate::plan::site::Echo;

/// Far more than a section's links take, and few enough to allocate.
const MAX_BYTES: usize = 64 << 20;

/// A section's neighbours on a route.
pub(super) type Links = Arc<Vec<[Crossing; 2]>>;

/// A crossing's echo, place, heading and period.
type Stored = (Echo, [f64; 2], [f64; 2], f64);

/// Keeps bytes from one run to the next. It may forget any of them.
pub trait Store: Send + Sync {
    fn get(&self, digest: u64) -> Option<Vec<u8>>;
    fn put(&self, digest: u64, bytes: &[u8]);
}

#[derive(Default)]
pub struct Memo {
    /// Of the last plan.
    sections: Mutex<BTreeMap<u64, Links>>,
    pub(super) trials: Trials,
    store: Option<Box<dyn Store>>,
}

impl Memo {
    pub fn backed_by(store: impl Store + 'static) -> Self {
        Self { store: Some(Box::new(store)), ..Self::default() }
    }

    /// The links of the section with this digest. `make` is called only if they are not known.
    pub(super) fn links(&self, digest: u64, make: impl FnOnce() -> Vec<[Crossing; 2]>) -> Links {
        let held = self.sections.lock().unwrap_or_else(PoisonError::into_inner).get(&digest).cloned();
        held.unwrap_or_else(|| {
            Arc::new(self.read(digest).unwrap_or_else(|| {
                let links = make();
                self.write(digest, &links);
                links
            }))
        })
    }

    /// Forgets all other sections.
    pub(super) fn keep(&self, sections: Vec<(u64, Links)>) {
        *self.sections.lock().unwrap_or_else(PoisonError::into_inner) = sections.into_iter().collect();
    }

    fn read(&self, digest: u64) -> Option<Vec<[Crossing; 2]>> {
        let config = bincode::config::standard().with_limit::<MAX_BYTES>();
        let (links, _): (Vec<[Stored; 2]>, _) =
            bincode::serde::decode_from_slice(&self.store.as_ref()?.get(digest)?, config).ok()?;
        let crossing = |(echo, point, heading, period_ns): Stored| Crossing {
            echo,
            point: point.into(),
            heading: heading.into(),
            period_ns,
        };
        Some(links.into_iter().map(|link| link.map(crossing)).collect())
    }

    fn write(&self, digest: u64, links: &[[Crossing; 2]]) {
        let Some(store) = &self.store else { return };
        let stored = |it: Crossing| -> Stored { (it.echo, it.point.into(), it.heading.into(), it.period_ns) };
        let links: Vec<_> = links.iter().map(|link| link.map(stored)).collect();
        if let Ok(bytes) = bincode::serde::encode_to_vec(links, bincode::config::standard()) {
            store.put(digest, &bytes);
        }
    }

    #[cfg(test)]
    pub fn digests(&self) -> Vec<u64> {
        self.sections.lock().unwrap().keys().copied().collect()
    }
}
