//! VSIDS, the order of decisions: variables from recent conflicts come first.

const ABSENT: u32 = u32::MAX;

/// A heap of variables by activity. Invariant: every unassigned variable is in it.
pub(crate) struct Order {
    heap: Vec<u32>,
    places: Vec<u32>,
    activity: Vec<f64>,
    increment: f64,
}

impl Order {
    pub(crate) fn new() -> Order {
        Order {
            heap: Vec::new(),
            places: Vec::new(),
            activity: Vec::new(),
            increment: 1.0,
        }
    }

    pub(crate) fn add_variable(&mut self) {
        self.places.push(ABSENT);
        self.activity.push(0.0);
        self.insert(self.places.len() - 1);
    }

    #[inline]
    pub(crate) fn insert(&mut self, var: usize) {
        if self.places[var] == ABSENT {
            self.heap.push(var as u32);
            self.rise(self.heap.len() - 1);
        }
    }

    pub(crate) fn bump(&mut self, var: usize) {
        self.activity[var] += self.increment;
        if self.activity[var] > 1e100 {
            self.activity
                .iter_mut()
                .for_each(|activity| *activity *= 1e-100);
            self.increment *= 1e-100;
        }
        if self.places[var] != ABSENT {
            self.rise(self.places[var] as usize);
        }
    }

    /// Makes `var` the next to be decided.
    pub(crate) fn promote(&mut self, var: usize) {
        if let Some(&top) = self.heap.first() {
            self.activity[var] = self.activity[var].max(self.activity[top as usize]);
        }
        self.bump(var);
    }

    pub(crate) fn decay(&mut self, factor: f64) {
        self.increment /= factor;
    }

    pub(crate) fn pop(&mut self) -> Option<usize> {
        let (top, last) = (*self.heap.first()?, self.heap.pop()?);
        self.places[top as usize] = ABSENT;
        if !self.heap.is_empty() {
            self.sink(last);
        }
        Some(top as usize)
    }

    #[inline]
    fn precedes(&self, a: u32, b: u32) -> bool {
        self.activity[a as usize] > self.activity[b as usize]
    }

    #[inline]
    fn put(&mut self, place: usize, var: u32) {
        self.heap[place] = var;
        self.places[var as usize] = place as u32;
    }

    fn rise(&mut self, mut place: usize) {
        let var = self.heap[place];
        while place > 0 && self.precedes(var, self.heap[(place - 1) / 2]) {
            self.put(place, self.heap[(place - 1) / 2]);
            place = (place - 1) / 2;
        }
        self.put(place, var);
    }

    fn sink(&mut self, var: u32) {
        let mut place = 0;
        while 2 * place + 1 < self.heap.len() {
            let left = 2 * place + 1;
            let child = left
                + usize::from(
                    left + 1 < self.heap.len()
                        && self.precedes(self.heap[left + 1], self.heap[left]),
                );
            if !self.precedes(self.heap[child], var) {
                break;
            }
            self.put(place, self.heap[child]);
            place = child;
        }
        self.put(place, var);
    }
}
