//! Containers that backtrack: what is put in during a scope is gone when that scope closes.

use std::hash::Hash;

use rustc_hash::FxHashMap;

/// A list that backtracks.
#[derive(Clone, Debug)]
pub struct ScopedVec<T> {
    items: Vec<T>,
    starts: Vec<usize>,
}

impl<T> Default for ScopedVec<T> {
    fn default() -> Self {
        ScopedVec {
            items: Vec::new(),
            starts: Vec::new(),
        }
    }
}

impl<T> ScopedVec<T> {
    /// Adds an item at the end.
    pub fn add(&mut self, item: T) {
        self.items.push(item);
    }

    /// Opens a scope.
    pub fn push_scope(&mut self) {
        self.starts.push(self.items.len());
    }

    /// Closes the innermost scope, and gives its items.
    pub fn pop_scope(&mut self) -> Vec<T> {
        let start = self.starts.pop().expect("a scope is open");
        self.items.split_off(start)
    }
}

impl<T> Extend<T> for ScopedVec<T> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, items: I) {
        self.items.extend(items);
    }
}

impl<T> std::ops::Deref for ScopedVec<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.items
    }
}

/// A map that backtracks.
#[derive(Clone, Debug)]
pub struct ScopedMap<K, V> {
    entries: FxHashMap<K, V>,
    /// What each key had before it was written in a scope.
    trail: ScopedVec<(K, Option<V>)>,
}

/// A set that backtracks.
pub type ScopedSet<K> = ScopedMap<K, ()>;

impl<K, V> Default for ScopedMap<K, V> {
    fn default() -> Self {
        ScopedMap {
            entries: FxHashMap::default(),
            trail: ScopedVec::default(),
        }
    }
}

impl<K: Clone + Eq + Hash, V> ScopedMap<K, V> {
    /// Gives `key` this value, until the innermost scope closes.
    pub fn insert(&mut self, key: K, value: V) {
        if self.trail.starts.is_empty() {
            self.entries.insert(key, value);
        } else {
            let before = self.entries.insert(key.clone(), value);
            self.trail.add((key, before));
        }
    }

    /// Opens a scope.
    pub fn push_scope(&mut self) {
        self.trail.push_scope();
    }

    /// Closes the innermost scope, and says whether anything was written in it.
    pub fn pop_scope(&mut self) -> bool {
        let writes = self.trail.pop_scope();
        let has_changed = !writes.is_empty();
        for (key, before) in writes.into_iter().rev() {
            match before {
                Some(value) => self.entries.insert(key, value),
                None => self.entries.remove(&key),
            };
        }
        has_changed
    }
}

impl<K: Clone + Eq + Hash> ScopedSet<K> {
    /// Adds `key`, and says whether it is new.
    pub fn add(&mut self, key: K) -> bool {
        let is_new = !self.entries.contains_key(&key);
        if is_new {
            self.insert(key, ());
        }
        is_new
    }
}

impl<K, V> std::ops::Deref for ScopedMap<K, V> {
    type Target = FxHashMap<K, V>;

    fn deref(&self) -> &Self::Target {
        &self.entries
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn closing_a_scope_brings_back_what_it_overwrote() {
        let mut map = ScopedMap::default();
        map.insert('a', 1);
        map.push_scope();
        map.insert('a', 2);
        map.insert('b', 2);
        map.push_scope();
        assert!(!map.pop_scope());
        map.insert('a', 3);
        assert!(map.pop_scope());
        assert_eq!(Vec::from_iter(map.iter()), [(&'a', &1)]);
    }
}
