//! Running tasks on rayon's threads.
//!
//! Each use of a parallel iterator compiles rayon's scheduler anew, for its own closure. Here one copy serves all.

use super::linalg;
use rayon::prelude::*;
use std::sync::Mutex;

fn for_each_index(count: usize, task: &(dyn Fn(usize) + Sync)) {
    if count == 1 {
        return task(0);
    }
    (0..count).into_par_iter().with_max_len(1).for_each(|index| linalg::as_task(|| task(index)));
}

/// Runs work that has many short parallel steps on one of rayon's threads. From any other, each step costs two wakings.
pub(crate) fn in_pool<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    rayon::scope(|_| work())
}

/// `task` of each item, in the items' order. Each is scheduled alone, so hand over tiny ones in chunks.
/// A single item runs on the caller's thread.
pub(crate) fn map<I: Send, T: Send>(items: impl IntoIterator<Item = I>, task: impl Fn(I) -> T + Sync) -> Vec<T> {
    const OWN: &str = "each slot has one task, whose panic would have ended the call";
    let slots: Vec<_> = items.into_iter().map(|item| Mutex::new((Some(item), None))).collect();
    for_each_index(slots.len(), &|index| {
        let (item, result) = &mut *slots[index].lock().expect(OWN);
        *result = item.take().map(&task);
    });
    slots.into_iter().map(|slot| slot.into_inner().ok().and_then(|(_, result)| result).expect(OWN)).collect()
}

/// The same for tasks that may fail. The error is that of the first item that did.
pub(crate) fn try_map<I: Send, T: Send, E: Send>(
    items: impl IntoIterator<Item = I>,
    task: impl Fn(I) -> Result<T, E> + Sync,
) -> Result<Vec<T>, E> {
    map(items, task).into_iter().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_and_errors_keep_the_order_of_the_items() {
        let nested = map(0..300, |count: u64| map(0..count, |i| i).iter().sum::<u64>());
        assert!(nested.into_iter().eq((0..300).map(|count| (0..count).sum::<u64>())));
        assert_eq!(try_map(0..1000, |i| if i % 400 == 399 { Err(i) } else { Ok(i) }), Err(399));
        assert_eq!(map([()], |()| rayon::current_thread_index()), [None]);
    }
}
