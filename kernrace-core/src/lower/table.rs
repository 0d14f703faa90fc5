//! A side table whose cost follows what one kernel touches, not the size of the program.

use std::ops::{Index, IndexMut};

use crate::arena::Handle;

const PAGE: usize = 128;

/// A value for each handle. It is the default until it is written.
#[derive(Default)]
pub(super) struct Table<T> {
    /// By page: its position in `items` plus 1, or 0.
    pages: Vec<u32>,
    items: Vec<T>,
    blank: T,
}

impl<K, T> Index<Handle<K>> for Table<T> {
    type Output = T;

    #[inline]
    fn index(&self, key: Handle<K>) -> &T {
        let page = key.index() / PAGE;
        match if page < self.pages.len() { self.pages[page] } else { 0 } {
            0 => &self.blank,
            start => &self.items[start as usize - 1 + key.index() % PAGE],
        }
    }
}

impl<K, T: Clone> IndexMut<Handle<K>> for Table<T> {
    fn index_mut(&mut self, key: Handle<K>) -> &mut T {
        let page = key.index() / PAGE;
        if page >= self.pages.len() {
            self.pages.resize(page + 1, 0);
        }
        if self.pages[page] == 0 {
            self.pages[page] = self.items.len() as u32 + 1;
            self.items.resize(self.items.len() + PAGE, self.blank.clone());
        }
        &mut self.items[self.pages[page] as usize - 1 + key.index() % PAGE]
    }
}
