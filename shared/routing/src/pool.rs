//! Scratch memory that parallel work hands on, as it is too large to allocate for each piece.

use std::ops::{Deref, DerefMut};
use std::sync::{Mutex, MutexGuard, PoisonError};

pub struct Pool<T>(Mutex<Vec<T>>);

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Pool<T> {
    /// An idle item, or else a new one. It returns to the pool when dropped.
    pub fn take(&self, create: impl FnOnce() -> T) -> Borrowed<'_, T> {
        let idle = self.idle().pop();
        Borrowed { pool: self, item: Some(idle.unwrap_or_else(create)) }
    }

    fn idle(&self) -> MutexGuard<'_, Vec<T>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub struct Borrowed<'a, T> {
    pool: &'a Pool<T>,
    item: Option<T>,
}

impl<T> Deref for Borrowed<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.item.as_ref().expect("the item is there until the drop")
    }
}

impl<T> DerefMut for Borrowed<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        self.item.as_mut().expect("the item is there until the drop")
    }
}

impl<T> Drop for Borrowed<'_, T> {
    fn drop(&mut self) {
        // A panic may have left it half changed.
        if !std::thread::panicking() {
            self.pool.idle().extend(self.item.take());
        }
    }
}
